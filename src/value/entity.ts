import { types } from "node:util";
import { Key } from "../key/key.js";
import { checkNesting } from "./copy-value.js";
import { GeoPoint } from "./geo-point.js";
import { includedOf } from "./included.js";
import type { Properties } from "./value.js";

/**
 * An entity with no model: a key and whatever properties it holds. Writing one runs no model's checks, hooks or
 * timestamps.
 *
 * @example
 * const event = await db.create(new Entity(Key.of("Event"), { type: "login", at: new Date() }));
 */
export class Entity {
  /** An incomplete key is replaced by a complete one when the entity is written. */
  key: Key<Entity>;
  properties: Properties;

  constructor(key: Key, properties: Properties = {}) {
    this.key = key as Key<Entity>;
    this.properties = properties;
  }

  /**
   * Returns the key, the parent and the properties in one object of JSON values. A property with either name is written
   * as `properties.key` or `properties.parent`.
   */
  toJSON(): Record<string, unknown> {
    const { key } = this;
    const included = includedOf(this);
    const properties = Object.entries(this.properties).map(([name, value]): [string, unknown] => [
      name === "key" || name === "parent" || (name === "included" && included) ? `properties.${name}` : name,
      value,
    ]);
    return entriesToJSON(
      [
        ["key", key.isComplete ? key : undefined],
        ["parent", key.parent],
        ...properties,
        ["included", included],
      ],
      "",
      0,
    );
  }
}

/** The JSON form of a value that holds no others. Undefined for anything else. */
export function scalarToJSON(value: unknown): unknown {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "number":
      // JSON.stringify would write null.
      return Number.isFinite(value) ? value : String(value);
    case "bigint":
      return String(value);
  }
  if (value === null) return null;
  if (value instanceof Key) return value.urlsafe();
  if (value instanceof GeoPoint) return { latitude: value.latitude, longitude: value.longitude };
  if (types.isDate(value)) return value.toJSON();
  if (!types.isUint8Array(value)) return undefined;
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64");
}

function valueToJSON(value: unknown, path: string, depth: number): unknown {
  const scalar = scalarToJSON(value);
  if (scalar !== undefined || typeof value !== "object" || value === null) return scalar;
  checkNesting(path, depth);
  if (Array.isArray(value))
    return value.map((item, i) => valueToJSON(item, `${path}[${i}]`, depth + 1) ?? null);
  // Such an object cannot be stored, but if it is a model, its hidden fields must not be read.
  if ("toJSON" in value && typeof value.toJSON === "function") return (value.toJSON as () => unknown)();
  return entriesToJSON(Object.entries(value), `${path}.`, depth + 1);
}

function entriesToJSON(entries: [string, unknown][], prefix: string, depth: number): Record<string, unknown> {
  const converted = entries.map(([name, value]) => [name, valueToJSON(value, prefix + name, depth)] as const);
  return Object.fromEntries(converted.filter(([name, json]) => json !== undefined && name !== "__proto__"));
}
