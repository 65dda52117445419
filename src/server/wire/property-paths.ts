/** The paths of masks and transforms. Unlike a query's, they escape dots, and do not look into arrays. */
import { quote } from "../../describe.js";
import { KEY } from "../../indexes/kind-entry.js";
import { LIMITS } from "../../limits.js";
import { Annotated, type StoredProperties, type StoredValue } from "../../value/annotated.js";
import { isEmbedded } from "../../value/value.js";
import type { PropertyMask } from "./messages.js";
import { bare, checkName } from "./read-values.js";
import { invalid } from "./status.js";

export type Path = readonly string[];

export function parsePath(text: string): Path {
  const names = [""];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === ".") names.push("");
    else if (text[at] === "\\" && ++at === text.length)
      throw invalid(`The path ${quote(text)} ends in a backslash.`);
    else names[names.length - 1] += text[at]!;
  }
  if (names.length > LIMITS.nesting)
    throw invalid(`The path ${quote(text)} has more than ${LIMITS.nesting} names.`);
  return names.map(checkName);
}

export function parseMask(mask: PropertyMask | undefined): Path[] | undefined {
  return mask && (mask.paths ?? []).filter((path) => path !== KEY).map(parsePath);
}

export function valueAt(properties: StoredProperties, [name, ...rest]: Path): StoredValue | undefined {
  const value = Object.hasOwn(properties, name!) ? properties[name!] : undefined;
  if (rest.length === 0) return value;
  const inner = bare(value);
  return isEmbedded(inner) ? valueAt(inner, rest) : undefined;
}

/** A copy with the path set, or removed for `undefined`. Whatever is in the way becomes an embedded entity. */
export function withValueAt(
  properties: StoredProperties,
  [name, ...rest]: Path,
  value: StoredValue | undefined,
): StoredProperties {
  if (rest.length > 0) {
    const outer = valueAt(properties, [name!]);
    const inner = bare(outer);
    if (!isEmbedded(inner) && value === undefined) return properties;
    const changed = withValueAt(isEmbedded(inner) ? inner : {}, rest, value);
    value =
      outer instanceof Annotated && isEmbedded(inner) ? new Annotated(changed, outer.annotations) : changed;
  }
  const copy = { ...properties, [name!]: value };
  if (value === undefined) delete copy[name!];
  return copy;
}

/** `target`, with each path of the mask as `source` has it. */
export function copyMasked(
  mask: readonly Path[],
  source: StoredProperties,
  target: StoredProperties,
): StoredProperties {
  for (const path of mask) {
    const value = valueAt(source, path);
    for (let length = 1; length < path.length; length++) {
      const outerPath = path.slice(0, length);
      const outer = valueAt(source, outerPath);
      if (Array.isArray(outer))
        throw invalid(`The mask's path ${quote(path.join("."))} leads into an array.`);
      // An embedded entity that the copy creates keeps its key and its exclusion.
      if (value !== undefined && outer instanceof Annotated && !isEmbedded(bare(valueAt(target, outerPath))))
        target = withValueAt(target, outerPath, new Annotated({}, outer.annotations));
    }
    target = withValueAt(target, path, value);
  }
  return target;
}
