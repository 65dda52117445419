import type { ByteString, Range } from "../../codec/byte-string.js";
import type { ScanOptions } from "../engine.js";

const MAX_WIDTH = 32;

/** In a branch, `keys[i]` is the greatest key below `items[i]`. Only the root may be empty. */
type Node<V> =
  | { readonly leaf: true; readonly keys: readonly ByteString[]; readonly items: readonly V[] }
  | { readonly leaf: false; readonly keys: readonly ByteString[]; readonly items: readonly Node<V>[] };

/**
 * An immutable B+ tree. A change copies one path from the root and shares the rest, so holding on to a map is a
 * snapshot that costs nothing. Nodes split when full and vanish when empty; they are never merged.
 */
export class SortedMap<V> {
  readonly #root: Node<V>;

  private constructor(root: Node<V>) {
    this.#root = root;
  }

  static empty<V>(): SortedMap<V> {
    return new SortedMap({ leaf: true, keys: [], items: [] });
  }

  get(key: ByteString): V | undefined {
    let node: Node<V> | undefined = this.#root;
    while (node?.leaf === false) node = node.items[lowerBound(node.keys, key)];
    if (!node) return undefined;
    const at = lowerBound(node.keys, key);
    return node.keys[at] === key ? node.items[at] : undefined;
  }

  /** A map in which `key` has this value, or with `undefined` is absent. */
  with(key: ByteString, value: V | undefined): SortedMap<V> {
    const nodes = change(this.#root, key, value);
    if (nodes.length > 1)
      return new SortedMap<V>({ leaf: false, keys: nodes.map(greatestKey), items: nodes });
    return nodes[0] ? new SortedMap(nodes[0]) : SortedMap.empty();
  }

  scan({ start, end }: Range, { limit, reverse = false }: ScanOptions): { key: ByteString; value: V }[] {
    const found: { key: ByteString; value: V }[] = [];
    const visit = (node: Node<V>): void => {
      const first = lowerBound(node.keys, start);
      const last = Math.min(lowerBound(node.keys, end) - (node.leaf ? 1 : 0), node.keys.length - 1);
      for (let step = 0; step <= last - first && found.length < limit; step++) {
        const at = reverse ? last - step : first + step;
        if (node.leaf) found.push({ key: node.keys[at]!, value: node.items[at]! });
        else visit(node.items[at]!);
      }
    };
    visit(this.#root);
    return found;
  }
}

/** The none, one or two nodes that replace `node`. */
function change<V>(node: Node<V>, key: ByteString, value: V | undefined): Node<V>[] {
  const at = lowerBound(node.keys, key);
  if (node.leaf) {
    const removed = node.keys[at] === key ? 1 : 0;
    return value === undefined
      ? splice(node, at, removed, [], [])
      : splice(node, at, removed, [key], [value]);
  }
  const childAt = Math.min(at, node.keys.length - 1);
  const children = change(node.items[childAt]!, key, value);
  return splice(node, childAt, 1, children.map(greatestKey), children);
}

function splice<N extends Node<unknown>>(
  node: N,
  at: number,
  removed: number,
  addedKeys: ByteString[],
  addedItems: N["items"],
): N[] {
  const keys = node.keys.toSpliced(at, removed, ...addedKeys);
  const items = (node.items as readonly unknown[]).toSpliced(at, removed, ...addedItems);
  if (keys.length <= MAX_WIDTH)
    return keys.length === 0 ? [] : [{ leaf: node.leaf, keys, items } as unknown as N];
  const part = (from: number, to?: number): N => ({
    ...node,
    keys: keys.slice(from, to),
    items: items.slice(from, to),
  });
  return [part(0, MAX_WIDTH / 2), part(MAX_WIDTH / 2)];
}

function greatestKey(node: Node<unknown>): ByteString {
  return node.keys.at(-1)!;
}

/** The first position whose key is not below `key`. */
function lowerBound(keys: readonly ByteString[], key: ByteString): number {
  let low = 0;
  for (let high = keys.length; low < high;) {
    const middle = (low + high) >> 1;
    if (keys[middle]! < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
