import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { gqlName } from "../../gql-text.js";
import { formatKeyPath, parseKeyPath } from "../../key-path.js";
import type { Results } from "../../protocol.js";
import type { Shape } from "../../values.js";
import { useCall } from "../api.js";
import { blank, type Draft } from "../editor/draft.js";
import { EntityForm } from "../editor/entity-form.js";
import { Breadcrumb } from "../keys/breadcrumb.js";
import { Heading } from "../parts/heading.js";
import { entityRoute, go, href } from "../routes.js";
import type { ViewProps } from "../shell/view-props.js";

interface Identity {
  readonly parent: string;
  readonly kind: string;
  readonly id: string;
  readonly isName: boolean;
}

/** By the name of the form, beside its unsaved edits. */
const identities = new Map<string, Identity>();

export function NewEntity({ route, outline: { namespace, kinds, readOnly } }: ViewProps): VNode {
  const form = href(route);
  const under = formatKeyPath({ ...parseKeyPath(route.key ?? ""), namespace: "" });
  const [identity, setIdentity] = useState(
    identities.get(form) ?? { parent: under, kind: route.kind ?? "", id: "", isName: false },
  );
  const change = (changes: Partial<Identity>): void =>
    setIdentity(identities.set(form, { ...identity, ...changes }).get(form)!);
  const { parent, kind, id, isName } = identity;
  const gql = `SELECT * FROM ${gqlName(kind)} LIMIT 20`;
  const sample = useCall("query", kinds.includes(kind) ? { namespace, gql } : undefined).value;
  const template = useMemo(() => templateFrom(sample), [sample]);
  const isNumeric = /^-?[1-9]\d*$/.test(id);
  const steps = [...parseKeyPath(parent.trim()).steps, { kind, id, isName: isName || !isNumeric }];
  return (
    <>
      {route.key && <Breadcrumb path={route.key} />}
      <Heading title="New entity" />
      <EntityForm
        id={form}
        path={formatKeyPath({ steps, namespace })}
        entity={undefined}
        template={template}
        readOnly={readOnly}
        onStored={(entity) =>
          entity && (identities.delete(form), go(entityRoute(entity.key), { replace: true }))
        }
      >
        <div class="identity">
          <label>
            <span class="caption">Parent</span>
            <input
              placeholder="none, or /Kind:id"
              pattern="(\/[^\/:?]+:[^\/:?]+)+"
              value={parent}
              onInput={(event) => change({ parent: event.currentTarget.value })}
            />
          </label>
          <label>
            <span class="caption">Kind</span>
            <input
              required
              list="kind-names"
              value={kind}
              onInput={(event) => change({ kind: event.currentTarget.value })}
            />
          </label>
          <datalist id="kind-names">
            {kinds.map((name) => (
              <option key={name} value={name} />
            ))}
          </datalist>
          <label>
            <span class="caption">Id or name</span>
            <input
              placeholder="automatic"
              value={id}
              onInput={(event) => change({ id: event.currentTarget.value })}
            />
          </label>
          {isNumeric && (
            <label class="check">
              <input type="checkbox" checked={isName} onChange={() => change({ isName: !isName })} /> It is a
              name, not a number
            </label>
          )}
        </div>
      </EntityForm>
    </>
  );
}

/** Offers the properties that the kind's other entities have. */
function templateFrom(sample: Results | undefined): Draft {
  const suggested = (shape: Shape, name?: string): Draft => ({
    ...blank(shape, name),
    text: "",
    isSuggested: true,
  });
  const members = sample?.columns.map((name, i) => {
    const cells = sample.rows.flatMap(({ cells }) => cells[i] ?? []);
    const item = cells.find((cell) => cell.item)?.item;
    const shape = cells.find(({ type }) => type !== "null" && type !== "undefined") ?? { type: "string" };
    return { ...suggested(shape, name), members: item && shape.type === "array" ? [suggested(item)] : [] };
  });
  return { ...blank({ type: "object" }), members: members ?? [] };
}
