import { Key } from "../../key/key.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { Value } from "../../value/value.js";
import { valueToJson } from "../json/write-typed.js";

/** A value as plain text. Arrays and embedded objects are JSON. */
export function cellText(value: Value | undefined): string {
  if (value === undefined) return "";
  if (value === null || typeof value !== "object") return String(value);
  if (value instanceof Key) return value.toString();
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (value instanceof GeoPoint) return `${value.latitude},${value.longitude}`;
  return JSON.stringify(valueToJson(value));
}

export function isNumeric(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint";
}
