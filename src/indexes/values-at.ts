/** What an entity holds at a path. Index rows and filters both come from here, which is why they agree. */
import type { ByteString } from "../codec/byte-string.js";
import { EMBEDDED, encodeValue } from "../codec/ordered-value.js";
import type { Key } from "../key/key.js";
import { Annotated, type StoredProperties, type StoredValue } from "../value/annotated.js";
import { isEmbedded, type Scalar } from "../value/value.js";
import { ID } from "./kind-entry.js";

export interface Indexable {
  readonly key: Key;
  readonly properties: StoredProperties;
}

export interface Indexed extends Indexable {
  readonly expiresAt: number | undefined;
}

/** A scalar or an embedded object. Only a date with microseconds is still annotated. */
export type Leaf = Scalar | StoredProperties | Annotated;

/**
 * The values at a dotted path, looking through arrays. An empty array has none.
 *
 * @param declared A model declares the path. Then absence counts as null, and a per-value exclusion is ignored.
 */
export function valuesAt({ key, properties }: Indexable, path: string, declared: boolean): Leaf[] {
  if (path === ID) return [key.id!];
  const value = own(properties, path);
  if (value !== undefined && typeof value !== "object" && !path.includes(".")) return [value];
  const leaves: Leaf[] = [];
  descend(properties, path, declared, leaves);
  return leaves;
}

/** Calls `visit` with every leaf and its path. It returns whether to look inside, if the leaf is an object. */
export function forEachLeaf(
  properties: StoredProperties,
  visit: (path: string, leaf: Leaf) => boolean,
  prefix = "",
): void {
  for (const name of Object.keys(properties)) {
    const path = prefix + name;
    unwrap(properties[name], false, (leaf) => {
      if (visit(path, leaf) && isObject(leaf)) forEachLeaf(leaf, visit, `${path}.`);
    });
  }
}

/** The distinct encodings of some leaves. */
export function encodeLeaves(leaves: readonly Leaf[]): ByteString[] {
  return leaves.length === 1 ? [encodeLeaf(leaves[0] as Leaf)] : [...new Set(leaves.map(encodeLeaf))];
}

export function encodeLeaf(leaf: Leaf): ByteString {
  if (leaf instanceof Annotated) return encodeValue(leaf.value as Date, leaf.annotations.micros);
  return isObject(leaf) ? EMBEDDED : encodeValue(leaf);
}

/** A name may itself hold dots, so each way to split the path is tried. */
function descend(object: StoredProperties, path: string, declared: boolean, leaves: Leaf[]): void {
  let found = false;
  for (let dot = path.indexOf("."); dot >= 0; dot = path.indexOf(".", dot + 1)) {
    const outer = own(object, path.slice(0, dot));
    found ||= outer !== undefined;
    unwrap(outer, declared, (leaf) => {
      if (isObject(leaf)) descend(leaf, path.slice(dot + 1), declared, leaves);
      else if (declared) leaves.push(null);
    });
  }
  const value = own(object, path);
  if (value !== undefined) unwrap(value, declared, (leaf) => leaves.push(leaf));
  else if (declared && !found) leaves.push(null);
}

function unwrap(value: StoredValue | undefined, keepExcluded: boolean, visit: (leaf: Leaf) => unknown): void {
  if (Array.isArray(value)) {
    for (const item of value as StoredValue[]) unwrap(item, keepExcluded, visit);
  } else if (value instanceof Annotated) {
    if (value.annotations.excluded && !keepExcluded) return;
    if (value.annotations.micros) visit(value);
    else unwrap(value.value, keepExcluded, visit);
  } else if (value !== undefined) {
    visit(value as Leaf);
  }
}

function isObject(leaf: Leaf): leaf is StoredProperties {
  return isEmbedded(leaf) && !(leaf instanceof Annotated);
}

function own(object: StoredProperties, name: string): StoredValue | undefined {
  return Object.hasOwn(object, name) ? object[name] : undefined;
}
