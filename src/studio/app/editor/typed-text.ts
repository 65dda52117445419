/** From what has been typed to exact JSON. Each of these throws a message for the person who typed it. */
import type { Json, JsonObject } from "../../values.js";

const SPECIAL_NUMBERS = ["NaN", "Infinity", "-Infinity", "-0"];
const DATE =
  /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?(Z|[+-]\d\d:\d\d)?)?$/;

export function readNumber(text: string): Json {
  if (SPECIAL_NUMBERS.includes(text)) return { $number: text };
  const value = Number(text);
  expect(/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(value), "a number");
  if (/^[+-]?\d+$/.test(text) && BigInt(text) !== BigInt(value))
    throw new Error("A number would round this. Choose the type bigint.");
  return Object.is(value, -0) ? { $number: "-0" } : value;
}

export function readDate(text: string): [Json, JsonObject] {
  const [, day, time = "00:00", seconds = "00", fraction = "", zone = "Z"] = DATE.exec(text) ?? [];
  const digits = fraction.padEnd(6, "0");
  const date = new Date(`${day}T${time}:${seconds}.${digits.slice(0, 3)}${zone}`);
  // `Date` would take 30 February for a day in March.
  const isReal = !Number.isNaN(date.getTime()) && new Date(`${day}T00:00Z`).toJSON()?.startsWith(day!);
  expect(isReal, "a date, such as 2024-02-29 or 2024-02-29T13:30:00.123456Z");
  return [{ $date: date.toISOString() }, { micros: Number(digits.slice(3)) }];
}

export function readPoint(text: string): Json[] {
  const parts = text.split(",").map((part) => part.trim());
  const [latitude, longitude] = parts.map((part) => Math.abs(Number(part || NaN)));
  expect(
    parts.length === 2 && latitude! <= 90 && longitude! <= 180,
    "a latitude and a longitude, such as 51.5, -0.12",
  );
  return parts.map(readNumber);
}

export function readBase64(text: string): string {
  try {
    return btoa(atob(text.replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    throw new Error("Expected base64.");
  }
}

export function escape(text: string): string {
  const hex = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[\p{Cc}\p{Bidi_Control}]/gu, hex);
}

export function unescape(text: string): string {
  try {
    return JSON.parse(`"${text.replaceAll("\n", "\\n")}"`) as string;
  } catch {
    throw new Error('Expected text with the escapes of JSON, such as \\r, \\" and \\\\.');
  }
}

export function expect(holds: boolean, what: string): void {
  if (!holds) throw new Error(`Expected ${what}.`);
}
