/**
 * A value while it is being edited.
 * Law: `toJson(draftOf(json))` equals `json`. A value that nobody has touched is never read from its text.
 */
import {
  isObject,
  open,
  type Json,
  type JsonObject,
  type Opened,
  type Shape,
  type Type,
} from "../../values.js";
import { escape, expect, readBase64, readDate, readNumber, readPoint, unescape } from "./typed-text.js";

export interface Draft {
  readonly id: number;
  /** Of a property. */
  readonly name: string;
  readonly type: Type;
  readonly text: string;
  /** The text is in JSON's escapes, since it has characters that a text box would change or hide. */
  readonly isEscaped: boolean;
  readonly members: readonly Draft[];
  readonly isExcluded: boolean;
  /** The stored value, for as long as the type is the same. */
  readonly stored?: Opened & { readonly json: Json };
  /** What it was before its type was changed, until it is edited. Passing through a list of types must lose nothing. */
  readonly earlier?: Draft | undefined;
  /** It is only offered, and is left out unless it is edited. */
  readonly isSuggested?: boolean;
}

const FIRST_TEXT: Partial<Record<Type, () => string>> = {
  boolean: () => "false",
  date: () => new Date().toISOString(),
};

let lastId = 0;

export function draftOf(json: Json, name = ""): Draft {
  const opened = open(json);
  const { type, text } = opened;
  const isEscaped = type === "string" && /[^\P{Cc}\n\t]|\p{Bidi_Control}/u.test(text);
  const members = opened.members.map(([member, value]) => draftOf(value, member));
  const stored = { ...opened, json, text: isEscaped ? escape(text) : text };
  return {
    id: ++lastId,
    name,
    type,
    text: stored.text,
    isEscaped,
    members,
    isExcluded: !!opened.annotations.excluded,
    stored,
  };
}

/** An entity's own properties are never tagged, whatever their names. */
export function draftOfProperties(properties: JsonObject): Draft {
  return draftOf({ $object: properties });
}

export function blank({ type, isExcluded = false }: Shape, name = ""): Draft {
  return {
    id: ++lastId,
    name,
    type,
    text: FIRST_TEXT[type]?.() ?? "",
    isEscaped: false,
    members: [],
    isExcluded,
  };
}

export function edited(draft: Draft, changes: Partial<Draft>): Draft {
  return { ...draft, ...changes, earlier: undefined, isSuggested: false };
}

/** The text stays if it makes sense in the new type. */
export function withType(draft: Draft, type: Type): Draft {
  const { id, name, earlier = draft } = draft;
  if (type === earlier.type) return { ...earlier, name };
  // A value that is left out of the indexes stays out, since it may be too long for them.
  const isExcluded = earlier.isExcluded && type !== "array" && type !== "undefined";
  const fresh = { ...blank({ type, isExcluded }, name), id, earlier };
  const kept = { ...fresh, text: earlier.text };
  return ["null", "undefined"].includes(earlier.type) || earlier.isEscaped || problemOf(kept) ? fresh : kept;
}

export function problemOf(draft: Draft): string | undefined {
  if (draft.isSuggested) return undefined;
  if (draft.type === "object") {
    if (given(draft).some(({ name }) => name === "")) return "A property needs a name.";
    const names = new Set<string>();
    const repeated = given(draft).find(({ name }) => names.size === names.add(name).size);
    return repeated && `Two properties are named ${JSON.stringify(repeated.name)}.`;
  }
  try {
    if (draft.type !== "array") toJson(draft);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

/** Each problem with its path, for the values that are out of sight too. */
export function problemsIn(draft: Draft, path = ""): string[] {
  const own = problemOf(draft);
  const below = draft.members.flatMap((member, i) => problemsIn(member, pathOf(draft, path, i)));
  return own ? [path ? `${path}: ${own}` : own, ...below] : below;
}

export function pathOf({ type, members }: Draft, path: string, index: number): string {
  return type === "array" ? `${path}[${index}]` : `${path && `${path}.`}${members[index]!.name}`;
}

export function toProperties(draft: Draft): JsonObject {
  return Object.fromEntries(given(draft).map((member) => [member.name, toJson(member)]));
}

/** It throws if the text is not of the type. */
export function toJson(draft: Draft): Json {
  const { type, text, stored } = draft;
  const isContainer = type === "array" || type === "object";
  if (!isContainer && stored?.text === text && !!stored.annotations.excluded === draft.isExcluded)
    return stored.json;
  if (type === "undefined") return { $unset: true };
  const [value, own] = read(draft);
  const { meaning, key } = stored?.annotations ?? {};
  const annotations = Object.entries({ meaning, excluded: draft.isExcluded, key, ...own }).filter(
    ([, note]) => note,
  );
  return annotations.length > 0
    ? { $value: value, ...(Object.fromEntries(annotations) as JsonObject) }
    : value;
}

function given({ members }: Draft): Draft[] {
  return members.filter(({ isSuggested }) => !isSuggested);
}

function read(draft: Draft): [value: Json, annotations?: JsonObject] {
  const text = draft.text.trim();
  const tags = isObject(draft.stored?.bare) ? draft.stored.bare : {};
  switch (draft.type) {
    case "string":
      return [draft.isEscaped ? unescape(draft.text) : draft.text];
    case "number":
    case "double": {
      // To a client of the server, a fraction that is edited to a whole number must stay a double.
      const isDouble =
        draft.type === "double" || (!!draft.stored && !Number.isSafeInteger(draft.stored.bare));
      return [readNumber(text), { double: isDouble && Number.isSafeInteger(Number(text)) && text !== "-0" }];
    }
    case "bigint":
      expect(
        /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text),
        "a whole number that fits 64 bits",
      );
      return [{ $bigint: String(BigInt(text)) }];
    case "boolean":
      expect(text === "true" || text === "false", "true or false");
      return [text === "true"];
    case "date":
      return readDate(text);
    case "key":
      expect(/^(\/[^/:]+:[^/:]+)+$/.test(text), "a path, such as /User:ada/Post:7");
      return [{ ...tags, $key: text }];
    case "point":
      return [{ $point: readPoint(text) }];
    case "bytes":
      return [{ ["$bytes" in tags ? "$bytes" : "$buffer"]: readBase64(text) }];
    case "array":
      return [given(draft).map(toJson)];
    case "object": {
      const properties = toProperties(draft);
      return [draft.members.some(({ name }) => name.startsWith("$")) ? { $object: properties } : properties];
    }
    default:
      return [null];
  }
}
