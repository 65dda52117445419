/** Turns the text of a cell into a value of its column's type. */
import { describe, quote } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { Key } from "../../key/key.js";
import { GeoPoint } from "../../value/geo-point.js";
import { badFile } from "../faults.js";
import { propertiesFromJson } from "../json/read-typed.js";
import { parseJson } from "../json/rows.js";
import type { DateOrder, Decimal } from "../options.js";
import type { Spell } from "../spelling.js";
import { plainDigits, readBoolean, readDate, readNumber } from "./cells.js";
import type { CellType } from "./table.js";

export interface Reading {
  readonly type: CellType;
  readonly decimal?: Decimal;
  readonly order?: DateOrder;
  /** The type is the kind's, and nobody asked for it. So a cell that it would refuse or spoil stays text. */
  readonly held?: boolean;
  /** JSON has the tags of an export, as `query` prints it. */
  readonly tagged?: boolean;
}

export function convert(name: string, text: string, reading: Reading, spell: Spell): unknown {
  if (reading.type === "string") return text;
  const value = readCell(text.trim(), reading);
  if (value !== undefined) return value;
  if (reading.held) return text;
  const spelling = reading.decimal
    ? ` with a decimal ${reading.decimal}`
    : reading.order
      ? ` in ${reading.order} order`
      : "";
  const advice = isPlaceholder(text) ? ` If that means no value, pass ${spell("null", text)}.` : "";
  throw badFile(
    `${quote(name)} must be ${reading.type === "json" ? "JSON" : `a ${reading.type}`}${spelling}, got ${describe(text)}.${advice}`,
  );
}

/** What people and spreadsheets write where there is no value. */
export function isPlaceholder(text: string): boolean {
  return /^(?:n[/.]?a\.?|nan|null|nil|none|missing|unknown|tb[acd]|\\N|[-\u2013\u2014?.]{1,3}|#[\p{L}\d/_]+[!?]|#N\/?[AV])$/iu.test(
    text,
  );
}

/** Returns nothing for text that is not of the type. */
export function readCell(text: string, reading: Reading): unknown {
  const { type, decimal = "point", order = "dmy", held, tagged } = reading;
  if (held && (type === "number" || type === "bigint") && /^[-+]?0\d/.test(plainDigits(text)))
    return undefined;
  try {
    switch (type) {
      case "string":
        return text;
      case "number":
        return readNumber(text, decimal, true);
      case "bigint": {
        const integer = /^[-+]?\d+$/.test(text) ? BigInt(text) : undefined;
        return held && integer !== BigInt.asIntN(64, integer ?? 0n) ? undefined : integer;
      }
      case "boolean":
        return /^(?:1|yes)$/i.test(text) || (/^(?:0|no)$/i.test(text) ? false : readBoolean(text));
      case "date":
        return readDate(text, order);
      case "key":
        return text.startsWith("/") ? Key.parse(text) : Key.fromUrlsafe(text);
      case "point": {
        const [, latitude, longitude] = /^(-?[\d.e-]+), ?(-?[\d.e-]+)$/.exec(text) ?? [];
        return latitude === undefined ? undefined : new GeoPoint(Number(latitude), Number(longitude));
      }
      case "bytes":
      case "buffer": {
        const bytes = Buffer.from(text, "base64");
        if (bytes.toString("base64") !== text) return undefined;
        return type === "buffer" ? bytes : new Uint8Array(bytes);
      }
      case "json": {
        if (held && !/^[[{]/.test(text)) return undefined;
        const value = parseJson(text);
        return tagged ? propertiesFromJson({ value }).value : value;
      }
    }
  } catch (error) {
    if (error instanceof DatastoreError) return undefined;
    throw error;
  }
}
