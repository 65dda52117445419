/** The way back from `scalarToJSON`. */
import { DatastoreError } from "../errors.js";
import { Key } from "../key/key.js";
import type { ScalarType } from "../schema/value-type.js";
import { GeoPoint } from "../value/geo-point.js";
import { isPlainObject } from "../value/value.js";

interface JsonForm {
  /** For messages, where it differs from the type's own label. */
  readonly label?: string;
  /** Undefined if the JSON is not in this form. */
  readonly parse: (json: unknown) => unknown;
}

/** A time needs its zone, or its meaning would depend on the server's. */
const ISO_DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;
const BASE64 = /^([\w+/-]*)={0,2}$/;
const INTEGER = /^-?\d{1,20}$/;
const NON_FINITE: readonly unknown[] = ["NaN", "Infinity", "-Infinity"];

const FORMS: Partial<Record<ScalarType["name"], JsonForm>> = {
  number: { parse: (json) => (NON_FINITE.includes(json) ? Number(json) : undefined) },
  bigint: { label: "a whole number in a decimal string", parse: parseBigint },
  date: { label: "an ISO 8601 date, such as 2030-01-31 or 2030-01-31T12:00:00Z", parse: parseDate },
  bytes: { label: "a base64 string", parse: parseBytes },
  key: { label: "a urlsafe key", parse: (json) => unlessRefused(() => Key.fromUrlsafe(json as string)) },
  point: { label: "{ latitude, longitude } within 90 and 180 degrees", parse: parsePoint },
};

/** Undefined if the JSON does not spell the type. A value that has it already, as a `@Transform` may return, is kept. */
export function parseScalar(type: ScalarType, json: unknown): unknown {
  return type.accepts(json) ? json : FORMS[type.name]?.parse(json);
}

export function jsonLabel(type: ScalarType): string {
  return type.reference ? type.label : (FORMS[type.name]?.label ?? type.label);
}

/** A larger number has lost digits before it gets here. */
function parseBigint(json: unknown): bigint | undefined {
  const exact = typeof json === "string" ? INTEGER.test(json) : Number.isSafeInteger(json);
  return exact ? BigInt(json as string | number) : undefined;
}

function parseDate(json: unknown): Date | undefined {
  const [text, date, day] = (typeof json === "string" && ISO_DATE.exec(json)) || [];
  // Date reads 30 February as a day in March.
  if (text === undefined || new Date(`${date}T00:00Z`).getUTCDate() !== Number(day)) return undefined;
  const parsed = new Date(text);
  return Number.isNaN(parsed.getTime()) ? undefined : parsed;
}

/** Buffer skips what is not base64 without a word, so the text is checked first. */
function parseBytes(json: unknown): Uint8Array | undefined {
  const digits = typeof json === "string" ? BASE64.exec(json)?.[1] : undefined;
  if (digits === undefined || digits.length % 4 === 1) return undefined;
  return new Uint8Array(Buffer.from(digits, "base64"));
}

function parsePoint(json: unknown): GeoPoint | undefined {
  if (!isPlainObject(json)) return undefined;
  return unlessRefused(() => new GeoPoint(json.latitude as number, json.longitude as number));
}

function unlessRefused<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch (error) {
    if (error instanceof DatastoreError) return undefined;
    throw error;
  }
}
