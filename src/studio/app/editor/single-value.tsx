import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { cut, type Type } from "../../values.js";
import { counted } from "../parts/amounts.js";
import { Text } from "../parts/text.js";
import { entityRoute, href, useTarget } from "../routes.js";
import { edited, problemOf, withType, type Draft } from "./draft.js";

export interface DraftProps {
  /** What the value is called, for a screen reader. */
  readonly label: string;
  readonly draft: Draft;
  readonly onChange: (draft: Draft) => void;
  readonly readOnly?: boolean;
}

/** A longer text is put in a box only when asked, since that can take the browser seconds. */
const LONG_TEXT = 5000;

const PLACEHOLDERS: Partial<Record<Type, string>> = {
  date: "2024-02-29T13:30:00Z",
  key: "/Kind:id",
  point: "latitude, longitude",
  bytes: "base64",
};

export function TypeSelect({
  label,
  draft,
  types,
  onChange,
  readOnly,
}: DraftProps & { types: readonly Type[] }): VNode {
  return (
    <select
      class="type-select"
      aria-label={`Type of ${label}`}
      value={draft.type}
      disabled={readOnly}
      onChange={(event) => onChange(withType(draft, event.currentTarget.value as Type))}
    >
      {types.map((type) => (
        <option key={type}>{type}</option>
      ))}
    </select>
  );
}

/** The editor for any value that has no members. */
export function SingleValue({
  label,
  draft,
  onChange,
  readOnly,
  oneLine,
}: DraftProps & { oneLine?: boolean }): VNode {
  const [isCut, setCut] = useState(draft.text.length > LONG_TEXT);
  const { type, text } = draft;
  const target = useTarget(text.trim());
  const common = {
    "aria-label": `Value of ${label}`,
    "aria-invalid": text !== "" && problemOf(draft) !== undefined,
    value: text,
    onInput: ({ currentTarget }: Event) =>
      onChange(edited(draft, { text: (currentTarget as HTMLInputElement).value })),
  };
  if (type === "null" || type === "undefined") return <span class="value muted">{type}</span>;
  if (type === "boolean")
    return (
      <select class="value" {...common} disabled={readOnly}>
        {text === "" && <option value="">not set</option>}
        <option>true</option>
        <option>false</option>
      </select>
    );
  if (isCut && text.length > LONG_TEXT)
    return (
      <span class="value long">
        <Text>{cut(text, 200)}</Text>
        <button type="button" onClick={() => setCut(false)}>
          Show all {counted(text.length, "character")}
        </button>
      </span>
    );
  const field = {
    ...common,
    class: `value ${type}`,
    readOnly,
    spellcheck: false,
    placeholder: draft.isSuggested ? "not set" : PLACEHOLDERS[type],
  };
  if ((type === "string" || type === "bytes") && !oneLine)
    return (
      <textarea {...field} rows={Math.min(8, text.split("\n", 8).length + Math.floor(text.length / 80))} />
    );
  return (
    <>
      <input {...field} />
      {type === "key" && !oneLine && !problemOf(draft) && (
        <a class="button quiet" href={href(entityRoute(target))} aria-label={`Open ${label}`}>
          Open
        </a>
      )}
    </>
  );
}
