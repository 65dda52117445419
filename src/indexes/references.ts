/** The keys that an entity holds under rules, and the index rows that lead back from their targets. */
import type { ByteString } from "../codec/byte-string.js";
import { encodePath } from "../codec/ordered-path.js";
import { encodeText } from "../codec/ordered-text.js";
import { encodeValue } from "../codec/ordered-value.js";
import { entityPrefix } from "../codec/row-keys.js";
import { describe, quote } from "../describe.js";
import { Key, moveKey } from "../key/key.js";
import { Annotated, type StoredProperties, type StoredValue } from "../value/annotated.js";
import { isEmbedded } from "../value/value.js";
import { CUT_BYTES } from "./columns.js";
import type { ReferenceEntry, ReferenceRule } from "./kind-entry.js";
import { rowPrefix, type KindLayout } from "./kind-layout.js";
import { valuesAt, type Indexable, type Leaf } from "./values-at.js";

export interface Reference {
  readonly rule: ReferenceEntry;
  readonly value: Leaf;
  /** The row of its target. Absent if the value is not a key of the rule's kind and the referrer's namespace. */
  readonly row: ByteString | undefined;
}

export function referencesOf(layout: KindLayout, entity: Indexable): Reference[] {
  return layout.references.flatMap((rule) =>
    valuesAt(entity, rule.property, true)
      .filter((value) => value !== null)
      .map((value) => ({ rule, value, row: targetRow(rule, entity.key, value) })),
  );
}

/** A key with no namespace means the referrer's. */
export function targetRow(
  { target }: ReferenceRule,
  { namespace }: Key,
  value: unknown,
): ByteString | undefined {
  if (!(value instanceof Key) || value.kind !== target || !["", namespace].includes(value.namespace))
    return undefined;
  return entityPrefix(target) + encodeText(namespace) + encodePath(value);
}

/** For example: `"author" refers to /User:ada, which does not exist`. */
export function describeDangling({ rule, value, row }: Reference): string {
  const held = value instanceof Key ? value.toString() : describe(value);
  return row
    ? `"${rule.property}" refers to ${held}, which does not exist`
    : `"${rule.property}" must be a key of kind ${quote(rule.target)} in the entity's namespace, got ${held}`;
}

/**
 * What the index rows of a target's referrers start with, in either spelling of its key. Each is followed by a
 * referrer's path. A long key is cut short, so the rows may be those of other targets too.
 */
export function referrerPrefixes(layout: KindLayout, { property }: ReferenceRule, target: Key): ByteString[] {
  const { namespace, app, database } = target;
  const spellings = namespace === "" ? [target] : [target, moveKey(target, { namespace: "", app, database })];
  const prefix = rowPrefix(layout.property(property), namespace);
  return spellings.map((key) => prefix + encodeValue(key).slice(0, CUT_BYTES));
}

/** The properties without some of the keys at a path. One in an array is left out, and a lone one becomes unset. */
export function withoutKeys(
  properties: StoredProperties,
  path: string,
  goes: (key: Key) => boolean,
): StoredProperties {
  const strip = (value: StoredValue | undefined, rest: string): StoredValue | undefined => {
    if (value instanceof Annotated) {
      const inner = strip(value.value, rest) as Annotated["value"] | undefined;
      return inner === undefined ? undefined : new Annotated(inner, value.annotations);
    }
    if (Array.isArray(value))
      return value.map((item: StoredValue) => strip(item, rest)).filter((item) => item !== undefined);
    if (rest === "") return value instanceof Key && goes(value) ? undefined : value;
    return isEmbedded(value) ? withoutKeys(value, rest, goes) : value;
  };
  const entries = Object.entries(properties).map(([name, value]) =>
    `${path}.`.startsWith(`${name}.`) ? [name, strip(value, path.slice(name.length + 1))] : [name, value],
  );
  return Object.fromEntries(entries) as StoredProperties;
}
