/** Reads exact JSON, whose tags docs/guides/import-export.md lists. The server and the page share this. */

export type Json = null | boolean | number | string | Json[] | JsonObject;

export interface JsonObject {
  [name: string]: Json;
}

/** `double` is a whole number that Datastore's protocol holds as a double. */
export const TYPES = [
  "string",
  "number",
  "double",
  "bigint",
  "boolean",
  "date",
  "key",
  "point",
  "bytes",
  "array",
  "object",
  "null",
  "undefined",
] as const;

export type Type = (typeof TYPES)[number];

export interface Shape {
  readonly type: Type;
  /** From the indexes. */
  readonly isExcluded?: boolean;
}

/** A value as a table shows it. */
export interface Cell extends Shape {
  readonly text: string;
  /** The value itself, if it is a short one that a filter or a link can use. */
  readonly value?: Json;
  /** Of an array: its first item. */
  readonly item?: Shape;
}

/** A value with its tags taken off. */
export interface Opened {
  readonly type: Type;
  /** Of a single value: all of it. */
  readonly text: string;
  /** Of an array or an object. */
  readonly members: readonly (readonly [name: string, value: Json])[];
  /** The value without its annotations, and those. */
  readonly bare: Json;
  readonly annotations: JsonObject;
}

const CELL_LENGTH = 160;

export function open(json: Json): Opened {
  const { $value: bare = null, ...annotations } =
    isObject(json) && "$value" in json ? json : { $value: json };
  const single = (type: Type, text: string): Opened => ({ type, text, members: [], bare, annotations });
  const number = annotations.double ? "double" : "number";
  if (bare === null) return single("null", "null");
  if (typeof bare === "string") return single("string", bare);
  if (typeof bare === "boolean") return single("boolean", String(bare));
  if (typeof bare === "number") return single(number, String(bare));
  if (Array.isArray(bare)) return { ...single("array", ""), members: Object.entries(bare) };

  const { $number, $bigint, $date, $key, $point, $bytes = bare.$buffer, $unset, $object = bare } = bare;
  if (typeof $number === "string") return single(number, $number);
  if (typeof $bigint === "string") return single("bigint", $bigint);
  if (typeof $date === "string") return single("date", withMicroseconds($date, annotations.micros));
  if (typeof $key === "string") return single("key", $key);
  if (Array.isArray($point)) return single("point", $point.map((degrees) => open(degrees).text).join(", "));
  if (typeof $bytes === "string") return single("bytes", $bytes);
  if ($unset) return single("undefined", "undefined");
  return { ...single("object", ""), members: Object.entries($object as JsonObject) };
}

export function toCell(json: Json, length = CELL_LENGTH): Cell {
  const { type, text, members } = open(json);
  const shape = { ...shapeOf(json), ...(type === "array" && members[0] && { item: shapeOf(members[0][1]) }) };
  // A key that is cut short leads nowhere.
  if (type === "key") return { ...shape, text, value: json };
  const isShort = type !== "array" && type !== "object" && text.length <= length;
  const shown = type === "string" ? text : summary(json, length);
  return { ...shape, text: cut(shown, length), ...(isShort && { value: json }) };
}

/** The members of an object, on one line. */
export function summaryOf(properties: JsonObject, length = CELL_LENGTH): string {
  return cut(summary({ $object: properties }, length).slice(1, -1), length);
}

export function cut(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}

export function isObject(json: Json | undefined): json is JsonObject {
  return typeof json === "object" && json !== null && !Array.isArray(json);
}

function shapeOf(json: Json): Shape {
  const { type, annotations } = open(json);
  return annotations.excluded ? { type, isExcluded: true } : { type };
}

/** It stops soon after `room` characters, however large the value. */
function summary(json: Json, room: number): string {
  const { type, text, members } = open(json);
  if (type === "string") return JSON.stringify(text.slice(0, Math.max(room, 0) + 1));
  if (type === "double") return /^-?\d+$/.test(text) ? `${text}.0` : text;
  if (type === "bytes") {
    const size = (text.length * 3) / 4 - (text.slice(-2).split("=").length - 1);
    return `${size.toLocaleString("en")} byte${size === 1 ? "" : "s"}`;
  }
  if (type !== "array" && type !== "object") return text;
  let inside = "";
  for (const [name, value] of members) {
    if (inside.length > room) break;
    inside +=
      (inside && ", ") + (type === "object" ? `${name}: ` : "") + summary(value, room - inside.length);
  }
  return type === "array" ? `[${inside}]` : `{${inside}}`;
}

function withMicroseconds(date: string, micros: Json | undefined): string {
  return typeof micros === "number" ? date.replace("Z", `${String(micros).padStart(3, "0")}Z`) : date;
}
