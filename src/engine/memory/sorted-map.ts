import type { ByteString, Range } from "../../codec/byte-string.js";
import type { ScanOptions } from "../engine.js";

const MAX_WIDTH = 32;

/** In a branch, `keys[i]` is the greatest key below `items[i]`. Only the root may be empty. */
type Node<V> = {
  readonly keys: ByteString[];
  /** The change that made it. That one alone may alter it, since no map holds it yet. */
  readonly edit: number;
} & ({ readonly leaf: true; readonly items: V[] } | { readonly leaf: false; readonly items: Node<V>[] });

export interface Entry<V> {
  readonly key: ByteString;
  readonly value: V;
}

let edits = 0;

/**
 * An immutable B+ tree. A change copies the paths that it touches and shares the rest, so holding on to a map is a
 * snapshot that costs nothing. Nodes split when full and vanish when empty; they are never merged.
 */
export class SortedMap<V> {
  readonly #root: Node<V>;

  private constructor(root: Node<V>) {
    this.#root = root;
  }

  static empty<V>(): SortedMap<V> {
    return new SortedMap(emptyLeaf());
  }

  get isEmpty(): boolean {
    return this.#root.keys.length === 0;
  }

  get(key: ByteString): V | undefined {
    const leaf = this.#leafFrom(key);
    if (!leaf) return undefined;
    const at = lowerBound(leaf.keys, key);
    return leaf.keys[at] === key ? leaf.items[at] : undefined;
  }

  hasAny({ start, end }: Range): boolean {
    const keys = this.#leafFrom(start)?.keys;
    return keys !== undefined && keys[lowerBound(keys, start)]! < end;
  }

  /** A map in which `key` has this value, or with `undefined` is absent. */
  with(key: ByteString, value: V | undefined): SortedMap<V> {
    return this.withAll([{ key, value }]);
  }

  /** @param absent What to store for an entry whose value is `undefined`. Without it the key is removed. */
  withAll(entries: readonly Entry<V | undefined>[], absent?: V): SortedMap<V> {
    const edit = ++edits;
    let root = this.#root;
    for (const { key, value = absent } of entries) {
      change((root = editable(root, edit)), key, value);
      if (root.keys.length === 0) root = emptyLeaf();
      if (root.keys.length <= MAX_WIDTH) continue;
      const items = [root, splitOff(root)];
      root = { leaf: false, keys: items.map(greatestKey), items, edit };
    }
    return new SortedMap(root);
  }

  scan({ start, end }: Range, { limit, reverse = false }: ScanOptions): Entry<V>[] {
    const found: Entry<V>[] = [];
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

  /** The leaf with the first key that is not below `key`. */
  #leafFrom(key: ByteString): Extract<Node<V>, { leaf: true }> | undefined {
    let node = this.#root;
    if (this.isEmpty || greatestKey(node) < key) return undefined;
    while (!node.leaf) node = node.items[lowerBound(node.keys, key)]!;
    return node;
  }
}

/** Alters an editable node. That may leave it empty or too wide, for its parent to mend. */
function change<V>(node: Node<V>, key: ByteString, value: V | undefined): void {
  const found = lowerBound(node.keys, key);
  if (node.leaf) {
    if (node.keys[found] !== key) return value === undefined ? undefined : insert(node, found, key, value);
    if (value === undefined) remove(node, found);
    else node.items[found] = value;
    return;
  }
  const at = Math.min(found, node.keys.length - 1);
  const child = (node.items[at] = editable(node.items[at]!, node.edit));
  change(child, key, value);
  if (child.keys.length === 0) return remove(node, at);
  if (child.keys.length > MAX_WIDTH) insert(node, at + 1, greatestKey(child), splitOff(child));
  node.keys[at] = greatestKey(child);
}

function emptyLeaf<V>(): Node<V> {
  return { leaf: true, keys: [], items: [], edit: 0 };
}

function editable<V>(node: Node<V>, edit: number): Node<V> {
  if (node.edit === edit) return node;
  return { leaf: node.leaf, keys: node.keys.slice(), items: node.items.slice(), edit } as Node<V>;
}

/** Takes the upper half out of a node. */
function splitOff<V>({ leaf, keys, items, edit }: Node<V>): Node<V> {
  return { leaf, keys: keys.splice(MAX_WIDTH / 2), items: items.splice(MAX_WIDTH / 2), edit } as Node<V>;
}

function insert<N extends Node<unknown>>(node: N, at: number, key: ByteString, item: N["items"][0]): void {
  const { keys, items } = node;
  for (let i = keys.length; i > at; i--) {
    keys[i] = keys[i - 1]!;
    items[i] = items[i - 1];
  }
  keys[at] = key;
  items[at] = item;
}

function remove({ keys, items }: Node<unknown>, at: number): void {
  keys.splice(at, 1);
  items.splice(at, 1);
}

function greatestKey(node: Node<unknown>): ByteString {
  return node.keys[node.keys.length - 1]!;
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
