export interface Total {
  /** A bigint if there were values and all were bigints. */
  readonly sum: number | bigint;
  readonly count: number;
}

/** Integers are added exactly, and fractions with Neumaier's compensation, so that the plan's order hardly matters. */
export class Sum {
  #bigints = 0n;
  #numbers = 0;
  #lost = 0;
  #count = 0;
  #allBigints = true;

  add(value: unknown): void {
    if (typeof value === "bigint") {
      this.#bigints += value;
    } else if (typeof value === "number") {
      const next = this.#numbers + value;
      this.#lost +=
        Math.abs(this.#numbers) >= Math.abs(value)
          ? this.#numbers - next + value
          : value - next + this.#numbers;
      this.#numbers = next;
      this.#allBigints = false;
    } else {
      return;
    }
    this.#count++;
  }

  total(): Total {
    if (this.#allBigints && this.#count > 0) return { sum: this.#bigints, count: this.#count };
    const sum = this.#numbers + Number(this.#bigints) + (Number.isFinite(this.#lost) ? this.#lost : 0);
    return { sum, count: this.#count };
  }
}
