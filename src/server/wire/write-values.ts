/** From stored values to the protocol's. */
import type { StoredEntity } from "../../codec/record.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { Key } from "../../key/key.js";
import {
  Annotated,
  type Annotations,
  type StoredProperties,
  type StoredValue,
} from "../../value/annotated.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { EntityResult, WireValue } from "./messages.js";
import type { KeyTranslation } from "./partitions.js";
import { copyMasked, type Path } from "./property-paths.js";
import { bare, isInteger, VECTOR_MEANING, type Bare } from "./read-values.js";
import { timeOfStamp, writeTimestamp } from "./times.js";

export function isUnindexed(layout: KindLayout, path: string): boolean {
  const state = layout.stateOf(path);
  return state === "excluded" || state === "dropping";
}

export function fullResult(
  { key, properties, stamp, created }: StoredEntity,
  keys: KeyTranslation,
  layout: KindLayout,
  mask: readonly Path[] | undefined,
): EntityResult {
  const shown = mask ? copyMasked(mask, properties, {}) : properties;
  return {
    entity: { key: keys.write(key), properties: writeProperties(shown, keys, layout, "") },
    version: String(stamp),
    createTime: timeOfStamp(created),
    updateTime: timeOfStamp(stamp),
  };
}

/** @param layout With it, what a model leaves out of the indexes is reported as excluded. */
export function writeValue(
  stored: StoredValue,
  keys: KeyTranslation,
  layout?: KindLayout,
  path = "",
): WireValue {
  const value = bare(stored) as Bare;
  const notes = stored instanceof Annotated ? stored.annotations : {};
  if (Array.isArray(value) && notes.meaning !== VECTOR_MEANING)
    return {
      arrayValue: { values: value.map((item: StoredValue) => writeValue(item ?? null, keys, layout, path)) },
    };
  const excluded = notes.excluded || (layout && isUnindexed(layout, path));
  // Excluding an embedded entity excludes all that is in it.
  const wire = writeBare(value, notes, keys, excluded ? undefined : layout, path);
  return excluded || notes.meaning
    ? { ...wire, meaning: notes.meaning, excludeFromIndexes: excluded || undefined }
    : wire;
}

function writeBare(
  value: Bare,
  { double, micros, key }: Annotations,
  keys: KeyTranslation,
  layout: KindLayout | undefined,
  path: string,
): WireValue {
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { booleanValue: value };
  if (typeof value === "number" || typeof value === "bigint")
    return isInteger(value) && !double ? { integerValue: String(value) } : { doubleValue: Number(value) };
  if (value === null) return { nullValue: "NULL_VALUE" };
  if (value instanceof Date) return { timestampValue: writeTimestamp(value.getTime(), micros) };
  if (value instanceof Uint8Array) return { blobValue: value };
  if (Array.isArray(value))
    return {
      arrayValue: { values: value.map((item: StoredValue) => ({ doubleValue: Number(bare(item)) })) },
    };
  if (value instanceof Key) return { keyValue: keys.write(value) };
  if (value instanceof GeoPoint) return { geoPointValue: value };
  const properties = writeProperties(value as StoredProperties, keys, layout, `${path}.`);
  return { entityValue: { key: key && keys.write(key), properties } };
}

function writeProperties(
  properties: StoredProperties,
  keys: KeyTranslation,
  layout: KindLayout | undefined,
  prefix: string,
): Record<string, WireValue> {
  const written: Record<string, WireValue> = {};
  for (const [name, value] of Object.entries(properties))
    if (value !== undefined) written[name] = writeValue(value, keys, layout, prefix + name);
  return written;
}
