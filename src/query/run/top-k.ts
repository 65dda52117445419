import type { ByteString } from "../../codec/byte-string.js";
import { precedes } from "../order.js";

/** Roughly what V8 needs for an item, besides the bytes of its position and its path. */
const ITEM_OVERHEAD = 120;

/** Keeps the first `capacity` of the items it is given, by position, in memory proportional to `capacity`. */
export class TopK<T extends { readonly position: ByteString; readonly path: ByteString }> {
  /** An estimate of the memory held. */
  bytes = 0;
  /** Nothing beyond this position can be among the first. It is set once an item has been dropped. */
  cutoff: ByteString | undefined;
  #items: T[] = [];

  constructor(
    private capacity: number,
    private readonly reverse: boolean,
  ) {}

  add(item: T): void {
    if (this.cutoff !== undefined && precedes(this.cutoff, item.position, this.reverse)) return;
    this.#items.push(item);
    this.bytes += sizeOf(item);
    if (this.#items.length >= this.capacity * 2 + 64) this.sorted();
  }

  /** Gives up on the later half of what it holds. */
  halve(): void {
    this.capacity = Math.ceil(this.#items.length / 2);
    this.sorted();
  }

  sorted(): T[] {
    this.#items.sort((a, b) => (precedes(a.position, b.position, this.reverse) ? -1 : 1));
    if (this.#items.length > this.capacity) {
      for (const dropped of this.#items.splice(this.capacity)) this.bytes -= sizeOf(dropped);
      this.cutoff = this.#items.at(-1)?.position;
    }
    return this.#items;
  }
}

function sizeOf({ position, path }: { position: ByteString; path: ByteString }): number {
  return position.length + path.length + ITEM_OVERHEAD;
}
