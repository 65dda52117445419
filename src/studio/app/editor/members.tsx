/** The editor for the properties of an entity or an object, and the items of an array. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { TYPES } from "../../values.js";
import { counted, number } from "../parts/amounts.js";
import { visible } from "../parts/text.js";
import { blank, edited, pathOf, problemOf, type Draft } from "./draft.js";
import { SingleValue, TypeSelect, type DraftProps } from "./single-value.js";

const STEP = 50;
/** Datastore indexes at most 1,500 bytes, which so many characters can pass. */
const LONG_TO_INDEX = 500;
const ITEM_TYPES = TYPES.filter((type) => type !== "undefined");

export function Members({ label, draft, onChange, readOnly }: DraftProps): VNode {
  const { members } = draft;
  const isArray = draft.type === "array";
  const [shown, setShown] = useState(STEP);
  /** Those that were added here are shown, however many come before them. */
  const [added, setAdded] = useState<readonly number[]>([]);
  const addButton = useRef<HTMLButtonElement>(null);
  const hidden = members.filter(({ id }, i) => i >= shown && !added.includes(id)).length;
  const replace = (at: number, ...others: Draft[]): void =>
    onChange(edited(draft, { members: members.toSpliced(at, 1, ...others) }));
  const add = (): void => {
    const member = blank((isArray && members.at(-1)) || { type: "string" });
    setAdded([...added, member.id]);
    replace(members.length, member);
  };
  return (
    <div class="members">
      {members.flatMap((member, i) =>
        i >= shown && !added.includes(member.id) ? (
          []
        ) : (
          <Member
            key={member.id}
            label={visible(pathOf(draft, label, i)) || "the new property"}
            draft={member}
            index={isArray ? i : undefined}
            isNew={added.at(-1) === member.id}
            readOnly={readOnly}
            onChange={(changed) => replace(i, changed)}
            onRemove={() => (replace(i), addButton.current?.focus())}
          />
        ),
      )}
      <div class="actions">
        {hidden > 0 && (
          <button type="button" onClick={() => setShown(shown * 4)}>
            Show more, of {number(hidden)}
          </button>
        )}
        {!readOnly && (
          <button
            type="button"
            ref={addButton}
            class="quiet add"
            aria-label={label ? `Add to ${label}` : undefined}
            onClick={add}
          >
            Add {isArray ? "item" : "property"}
          </button>
        )}
      </div>
    </div>
  );
}

interface MemberProps extends DraftProps {
  /** In an array. */
  readonly index: number | undefined;
  readonly isNew: boolean;
  readonly onRemove: () => void;
}

function Member({ index, isNew, onRemove, ...props }: MemberProps): VNode {
  const { label, draft, onChange, readOnly } = props;
  const { name, type, members } = draft;
  const row = useRef<HTMLDivElement>(null);
  useEffect(() => void (isNew && row.current?.querySelector<HTMLElement>("input, select")?.focus()), []);
  const [isOpen, setOpen] = useState(members.length <= 12 && label.split(/[.[]/).length <= 2);
  const isContainer = type === "array" || type === "object";
  const notes = [
    problemOf(draft) ?? [],
    draft.isEscaped ? "This text has control characters, so it is written with JSON's escapes." : [],
  ].flat();
  return (
    <div class={draft.isSuggested ? "member suggested" : "member"}>
      <div class="row" ref={row}>
        {index === undefined ? (
          <input
            class="name"
            aria-label={`Name of ${label}`}
            placeholder="name"
            spellcheck={false}
            value={visible(name)}
            readOnly={readOnly || visible(name) !== name}
            onInput={(event) => onChange({ ...draft, name: event.currentTarget.value })}
          />
        ) : (
          <span class="index">{index}</span>
        )}
        <TypeSelect {...props} types={index === undefined ? TYPES : ITEM_TYPES} />
        {isContainer ? (
          <button
            type="button"
            class="value quiet disclosure"
            aria-expanded={isOpen}
            onClick={() => setOpen(!isOpen)}
          >
            {type === "array"
              ? counted(members.length, "item")
              : counted(members.length, "property", "properties")}
          </button>
        ) : (
          <SingleValue {...props} />
        )}
        {(draft.isExcluded || draft.stored?.annotations.excluded || draft.text.length > LONG_TO_INDEX) && (
          <label class="check muted">
            <input
              type="checkbox"
              aria-label={`Index ${label}`}
              checked={!draft.isExcluded}
              disabled={readOnly}
              onChange={() => onChange(edited(draft, { isExcluded: !draft.isExcluded }))}
            />
            index
          </label>
        )}
        {!readOnly && (
          <button type="button" class="remove" aria-label={`Remove ${label}`} onClick={onRemove} />
        )}
      </div>
      {notes.length > 0 && <p class={problemOf(draft) ? "note problem" : "note"}>{notes.join(" ")}</p>}
      {isContainer && isOpen && <Members {...props} />}
    </div>
  );
}
