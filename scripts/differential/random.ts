import { createHash } from "node:crypto";

/** A hash of the seed and a counter, so that neighbouring seeds have nothing in common. */
export class Random {
  #drawn = 0;

  constructor(private readonly seed: number) {}

  below(bound: number): number {
    return createHash("sha1").update(`${this.seed}/${this.#drawn++}`).digest().readUInt32BE() % bound;
  }

  percent(chance: number): boolean {
    return this.below(100) < chance;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }

  list<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }
}
