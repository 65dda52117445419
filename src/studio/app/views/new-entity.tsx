import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { gqlName } from "../../gql-text.js";
import { formatKeyPath, parseKeyPath } from "../../key-path.js";
import type { Results } from "../../protocol.js";
import { useCall } from "../api.js";
import { blank, type Draft } from "../editor/draft.js";
import { EntityForm } from "../editor/entity-form.js";
import { Breadcrumb } from "../keys/breadcrumb.js";
import { Heading } from "../parts/heading.js";
import { entityRoute, go, href } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";

export function NewEntity({ route, outline: { namespace, kinds, readOnly } }: ViewProps): VNode {
  const [kind, setKind] = useState(route.kind ?? "");
  const [id, setId] = useState("");
  const [isName, setIsName] = useState(false);
  const gql = `SELECT * FROM ${gqlName(kind)} LIMIT 20`;
  const sample = useCall("query", kinds.includes(kind) ? { namespace, gql } : undefined).value;
  const template = useMemo(() => templateFrom(sample), [sample]);
  const isNumeric = /^-?\d+$/.test(id);
  const steps = [...parseKeyPath(route.key ?? "").steps, { kind, id, isName: isName || !isNumeric }];
  return (
    <>
      {route.key && <Breadcrumb path={route.key} />}
      <Heading title="New entity" />
      <EntityForm
        id={href(route)}
        path={formatKeyPath({ steps, namespace })}
        entity={undefined}
        template={template}
        readOnly={readOnly}
        onStored={(entity) => entity && go(entityRoute(entity.key), { replace: true })}
      >
        <div class="identity">
          <label>
            <span class="caption">Kind</span>
            <input
              required
              list="kind-names"
              value={kind}
              onInput={(event) => setKind(event.currentTarget.value)}
            />
          </label>
          <datalist id="kind-names">
            {kinds.map((name) => (
              <option key={name} value={name} />
            ))}
          </datalist>
          <label>
            <span class="caption">Id or name</span>
            <input placeholder="automatic" value={id} onInput={(event) => setId(event.currentTarget.value)} />
          </label>
          {isNumeric && (
            <label class="check">
              <input type="checkbox" checked={isName} onChange={() => setIsName(!isName)} /> It is a name, not
              a number
            </label>
          )}
        </div>
      </EntityForm>
    </>
  );
}

/** Empty values for the properties that the kind's other entities have. */
function templateFrom(sample: Results | undefined): Draft {
  const members = sample?.columns.map((name, i) => {
    const types = sample.rows.map(({ cells }) => cells[i]?.type);
    return blank(types.find((type) => type && type !== "null" && type !== "undefined") ?? "undefined", name);
  });
  return { ...blank("object"), members: members ?? [] };
}
