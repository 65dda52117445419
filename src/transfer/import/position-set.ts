/** A set of the positions in a file, in one bit for each row. */
export class PositionSet {
  #bits = new Uint8Array(0);

  get isEmpty(): boolean {
    return this.#bits.length === 0;
  }

  has(position: number): boolean {
    return ((this.#bits[position >>> 3] ?? 0) & (1 << (position & 7))) !== 0;
  }

  add(position: number): void {
    const at = position >>> 3;
    if (at >= this.#bits.length) {
      const old = this.#bits;
      this.#bits = new Uint8Array(2 * at + 1);
      this.#bits.set(old);
    }
    this.#bits[at]! |= 1 << (position & 7);
  }
}
