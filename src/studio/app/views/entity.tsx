import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { parseKeyPath } from "../../key-path.js";
import type { Stored } from "../../protocol.js";
import { useCall } from "../api.js";
import { DeleteDialog } from "../editor/delete-dialog.js";
import { EntityForm } from "../editor/entity-form.js";
import { unsaved } from "../editor/unsaved-edits.js";
import { Breadcrumb } from "../keys/breadcrumb.js";
import { KeyForms } from "../keys/key-forms.js";
import { Children, Referrers } from "../keys/relatives.js";
import { Alert } from "../parts/alert.js";
import { Heading } from "../parts/heading.js";
import { stepText } from "../parts/key-link.js";
import { go, href } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";

export function EntityView({ outline: { namespace, readOnly }, path }: ViewProps & { path: string }): VNode {
  // What a save has stored takes the place of what was loaded.
  const [written, setWritten] = useState<{ entity: Stored | undefined }>();
  const { value: loaded, failure } = useCall("entity", { key: path }, { revision: !written });
  const [isDeleting, setDeleting] = useState(false);
  const [isCreating, setCreating] = useState(unsaved.has(path));
  const { entity } = written ?? loaded ?? {};
  const last = parseKeyPath(path).steps.at(-1);
  return (
    <>
      <Breadcrumb path={path} />
      <Heading title={last ? stepText(last) : path}>
        {!readOnly && loaded && (
          <a class="button" href={href({ view: "new", key: path })}>
            New child
          </a>
        )}
        {!readOnly && entity && (
          <button class="danger" onClick={() => setDeleting(true)}>
            Delete
          </button>
        )}
      </Heading>
      <Alert failure={failure} />
      {loaded && (
        <div class="columns">
          {entity || isCreating ? (
            <EntityForm
              id={path}
              path={path}
              entity={entity}
              readOnly={readOnly}
              onStored={(entity) => setWritten({ entity })}
            />
          ) : (
            <div class="card empty">
              <p>Nothing is stored at this key.</p>
              {!readOnly && <button onClick={() => setCreating(true)}>Create it</button>}
            </div>
          )}
          <div>
            <section class="card">
              <h2>Key</h2>
              <KeyForms path={path} urlsafe={loaded.urlsafe} />
            </section>
            <section class="card" aria-label="Descendants">
              <h2>Descendants</h2>
              <Children path={path} />
            </section>
            <section class="card" aria-label="Referred to by">
              <h2>Referred to by</h2>
              <Referrers path={path} />
            </section>
          </div>
        </div>
      )}
      {isDeleting && entity && (
        <DeleteDialog
          entity={entity}
          onClose={() => setDeleting(false)}
          onDeleted={() => (unsaved.delete(path), go({ view: "kind", kind: last!.kind, namespace }))}
        />
      )}
    </>
  );
}
