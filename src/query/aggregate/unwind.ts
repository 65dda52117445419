/** Keeps together the values of one item of an embedded array, so that a line's quantity is summed under its own product. */
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { Indexable } from "../../indexes/values-at.js";

/** An entity, or one item within it under that item's path. */
export interface Part extends Indexable {
  /** The same for two parts that stand for one item. */
  readonly item?: unknown;
}

/** Where to read each path. */
export type PartFor = (path: string) => Part;

/** The paths under which a grouped path and another both lie, outermost first. */
export function sharedRoots(by: readonly string[], wanted: readonly string[]): string[] {
  const roots = by.flatMap((path) =>
    Array.from(path.matchAll(/\./g), ({ index }) => path.slice(0, index)).filter((root) =>
      wanted.some((other) => other !== path && other.startsWith(`${root}.`)),
    ),
  );
  return [...new Set(roots)].sort();
}

/** Each way to choose one item at each of the roots. */
export function* unwind(
  layout: KindLayout,
  roots: readonly string[],
  partFor: PartFor,
): Generator<PartFor, void, void> {
  const [root, ...rest] = roots;
  if (root === undefined) return yield partFor;
  const outer = partFor(root);
  const items = layout.valuesAt(outer, root);
  if (items.length < 2) return yield* unwind(layout, rest, partFor);
  for (const item of items) {
    const part = { key: outer.key, properties: { [root]: item }, item };
    yield* unwind(layout, rest, (path) => (path.startsWith(`${root}.`) ? part : partFor(path)));
  }
}
