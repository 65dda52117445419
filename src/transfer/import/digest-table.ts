import { createHash } from "node:crypto";
import type { ByteString } from "../../codec/byte-string.js";

/** Three words of digest, then the value. */
const SLOT = 4;

/**
 * Maps row keys to positive 32-bit numbers in 16 bytes each, outside the heap, however long the keys are.
 * It keeps 96 bits of a key's SHA-256: among a billion keys, the odds that two are confused are below 1 in 10^11.
 */
export class DigestTable {
  #slots = new Uint32Array(1024 * SLOT);
  #size = 0;

  get(key: ByteString): number | undefined {
    return this.#slots[this.#find(...digestOf(key)) + 3] || undefined;
  }

  /** If the key is there already, this leaves it and returns its value. */
  add(key: ByteString, value: number): number | undefined {
    const digest = digestOf(key);
    const at = this.#find(...digest);
    if (this.#slots[at + 3]) return this.#slots[at + 3];
    this.#slots.set(digest, at);
    this.#slots[at + 3] = value;
    if (++this.#size * SLOT > this.#slots.length * 0.75) this.#grow();
    return undefined;
  }

  /** The slot that holds a digest, or the free one where it belongs. */
  #find(a: number, b: number, c: number): number {
    const slots = this.#slots;
    for (let at = (a * SLOT) % slots.length; ; at = (at + SLOT) % slots.length)
      if (!slots[at + 3] || (slots[at] === a && slots[at + 1] === b && slots[at + 2] === c)) return at;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Uint32Array(old.length * 2);
    for (let at = 0; at < old.length; at += SLOT)
      if (old[at + 3])
        this.#slots.set(old.subarray(at, at + SLOT), this.#find(old[at]!, old[at + 1]!, old[at + 2]!));
  }
}

function digestOf(key: ByteString): [number, number, number] {
  const bytes = createHash("sha256").update(key, "latin1").digest();
  return [bytes.readUInt32LE(0), bytes.readUInt32LE(4), bytes.readUInt32LE(8)];
}
