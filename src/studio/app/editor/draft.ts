/**
 * A value while it is being edited.
 * Law: `toJson(draftOf(json))` equals `json`. A value that nobody has touched is never read from its text.
 */
import { isObject, open, type Json, type JsonObject, type Opened, type Type } from "../../values.js";

export interface Draft {
  readonly id: number;
  /** Of a property. */
  readonly name: string;
  readonly type: Type;
  readonly text: string;
  /** The text is in JSON's escapes, since it has characters that a text box would change or hide. */
  readonly isEscaped: boolean;
  readonly members: readonly Draft[];
  /** The stored value, for as long as the type is the same. */
  readonly stored: (Opened & { readonly json: Json }) | undefined;
}

const SPECIAL_NUMBERS = ["NaN", "Infinity", "-Infinity", "-0"];
const DATE =
  /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?(Z|[+-]\d\d:\d\d)?)?$/;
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
  return { id: ++lastId, name, type, text: stored.text, isEscaped, members, stored };
}

/** An entity's own properties are never tagged, whatever their names. */
export function draftOfProperties(properties: JsonObject): Draft {
  return draftOf({ $object: properties });
}

export function blank(type: Type, name = ""): Draft {
  const text = FIRST_TEXT[type]?.() ?? "";
  return { id: ++lastId, name, type, text, isEscaped: false, members: [], stored: undefined };
}

/** The text stays if it makes sense in the new type. */
export function withType(draft: Draft, type: Type): Draft {
  const { id, name, stored } = draft;
  const fresh = { ...blank(type, name), id };
  const kept = { ...fresh, text: draft.text };
  const isText = !["null", "undefined"].includes(draft.type) && !draft.isEscaped && !problemOf(kept);
  // A value that is left out of the indexes stays out, since it may be too long for them.
  const annotations: JsonObject = stored?.annotations.excluded && type !== "array" ? { excluded: true } : {};
  return {
    ...(isText ? kept : fresh),
    stored: stored && { ...stored, type: "undefined", bare: null, annotations },
  };
}

export function problemOf(draft: Draft): string | undefined {
  if (draft.type === "object") {
    const names = new Set<string>();
    const repeated = draft.members.find(({ name }) => names.size === names.add(name).size);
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

export function toProperties({ members }: Draft): JsonObject {
  return Object.fromEntries(members.map((member) => [member.name, toJson(member)]));
}

/** It throws if the text is not of the type. */
export function toJson(draft: Draft): Json {
  const { type, text, stored } = draft;
  const isContainer = type === "array" || type === "object";
  if (!isContainer && stored?.type === type && stored.text === text) return stored.json;
  if (type === "undefined") return { $unset: true };
  const [value, own] = read(draft);
  const { meaning, excluded, key } = stored?.annotations ?? {};
  const annotations = Object.entries({ meaning, excluded, key, ...own }).filter(([, note]) => note);
  return annotations.length > 0
    ? { $value: value, ...(Object.fromEntries(annotations) as JsonObject) }
    : value;
}

function read(draft: Draft): [value: Json, annotations?: JsonObject] {
  const text = draft.text.trim();
  const tags = isObject(draft.stored?.bare) ? draft.stored.bare : {};
  switch (draft.type) {
    case "string":
      return [draft.isEscaped ? unescape(draft.text) : draft.text];
    case "number":
      return [readNumber(text)];
    case "double":
      return [readNumber(text), { double: Number.isSafeInteger(Number(text)) && text !== "-0" }];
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
      return [draft.members.map(toJson)];
    case "object": {
      const properties = toProperties(draft);
      return [draft.members.some(({ name }) => name.startsWith("$")) ? { $object: properties } : properties];
    }
    default:
      return [null];
  }
}

function readNumber(text: string): Json {
  if (SPECIAL_NUMBERS.includes(text)) return { $number: text };
  const value = Number(text);
  expect(/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(value), "a number");
  if (/^[+-]?\d+$/.test(text) && BigInt(text) !== BigInt(value))
    throw new Error("A number would round this. Choose the type bigint.");
  return Object.is(value, -0) ? { $number: "-0" } : value;
}

function readDate(text: string): [Json, JsonObject] {
  const [, day, time = "00:00", seconds = "00", fraction = "", zone = "Z"] = DATE.exec(text) ?? [];
  const digits = fraction.padEnd(6, "0");
  const date = new Date(`${day}T${time}:${seconds}.${digits.slice(0, 3)}${zone}`);
  // `Date` would take 30 February for a day in March.
  const isReal = !Number.isNaN(date.getTime()) && new Date(`${day}T00:00Z`).toJSON()?.startsWith(day!);
  expect(isReal, "a date, such as 2024-02-29 or 2024-02-29T13:30:00.123456Z");
  return [{ $date: date.toISOString() }, { micros: Number(digits.slice(3)) }];
}

function readPoint(text: string): Json[] {
  const parts = text.split(",").map((part) => part.trim());
  const [latitude, longitude] = parts.map((part) => Math.abs(Number(part || NaN)));
  expect(
    parts.length === 2 && latitude! <= 90 && longitude! <= 180,
    "a latitude and a longitude, such as 51.5, -0.12",
  );
  return parts.map(readNumber);
}

function readBase64(text: string): string {
  try {
    return btoa(atob(text.replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    throw new Error("Expected base64.");
  }
}

function escape(text: string): string {
  const hex = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[\p{Cc}\p{Bidi_Control}]/gu, hex);
}

function unescape(text: string): string {
  try {
    return JSON.parse(`"${text.replaceAll("\n", "\\n")}"`) as string;
  } catch {
    throw new Error('Expected text with the escapes of JSON, such as \\r, \\" and \\\\.');
  }
}

function expect(holds: boolean, what: string): void {
  if (!holds) throw new Error(`Expected ${what}.`);
}
