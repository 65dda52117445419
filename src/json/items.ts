/** Tells which embedded instance each item of a patched array stands for, so that it keeps what JSON does not carry. */
import type { Fields } from "../schema/field.js";
import type { Shape } from "../schema/shape.js";
import { scalarToJSON } from "../value/entity.js";
import { isEmbedded } from "../value/value.js";
import type { Rules } from "./rules.js";
import { JsonWriter } from "./writer.js";

/**
 * For each item, the instance that it continues, or undefined if it is new. No instance is used twice.
 *
 * Position alone would hand one item's secrets to its neighbour when a client removes or moves an item. So an item
 * is first known by being unchanged, then by its readonly fields, and only then by following the item before it.
 */
export function matchItems(
  shape: Shape,
  rules: Rules,
  items: readonly unknown[],
  current: readonly unknown[],
): unknown[] {
  const writer = JsonWriter.for({ groups: rules.executor.options.groups });
  const shown = current.map((item) => (isEmbedded(item) ? writer.embedded(shape, item) : undefined));
  const fixed = shape.fields.filter((field) => field.readonly && !field.computed && !field.hidden);
  const matches = new Map<number, number>();
  const taken = new Set<number>();
  const match = (item: number, instance: number): void =>
    void (matches.set(item, instance), taken.add(instance));

  const matchBy = (print: (json: Fields) => string | undefined): void => {
    const free = new Map<string, number[]>();
    for (let i = shown.length - 1; i >= 0; i--) {
      const text = shown[i] && !taken.has(i) ? print(shown[i]!) : undefined;
      if (text !== undefined) (free.get(text) ?? free.set(text, []).get(text)!).push(i);
    }
    items.forEach((item, i) => {
      const text = isEmbedded(item) && !matches.has(i) ? print(item) : undefined;
      const found = text === undefined ? undefined : free.get(text)?.pop();
      if (found !== undefined) match(i, found);
    });
  };
  // Where the length is the same, an item that is unchanged in its place stays, even if an earlier one now equals it.
  if (items.length === shown.length) {
    items.forEach((item, i) => fingerprint(item) === fingerprint(shown[i]) && match(i, i));
  }
  matchBy(fingerprint);
  matchBy((json) => {
    const values = fixed.map(({ field }) => json[rules.jsonName(shape.class, field, json)]);
    return values.some((value) => value !== undefined) ? fingerprint(values) : undefined;
  });

  let next = 0;
  return items.map((_, i) => {
    if (!matches.has(i) && next < current.length && !taken.has(next)) match(i, next);
    const found = matches.get(i);
    if (found === undefined) return undefined;
    next = found + 1;
    return current[found];
  });
}

/** Equal for equal JSON, in whatever order its names come. */
function fingerprint(json: unknown): string {
  if (Array.isArray(json)) return `[${json.map(fingerprint).join()}]`;
  if (!isEmbedded(json)) return JSON.stringify(scalarToJSON(json) ?? null);
  const names = Object.keys(json).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${fingerprint(json[name])}`).join()}}`;
}
