import { hasCode } from "../../errors.js";
import { LIMITS } from "../../limits.js";
import type { Mutation } from "./mutation.js";

/**
 * Writes a long run of deletes in many commits. An entity may be referred to by one that comes later in the run, so a
 * batch that is refused for that waits, and goes again with those that follow.
 */
export class DeleteBatches {
  #waiting: Mutation[] = [];
  /** How many must be waiting for the next try. It doubles, so that the tries add up to linear work. */
  #enough = 0;

  constructor(private readonly write: (mutations: readonly Mutation[]) => Promise<unknown>) {}

  async add(mutations: readonly Mutation[]): Promise<void> {
    for (const mutation of mutations) this.#waiting.push(mutation);
    if (this.#waiting.length < this.#enough) return;
    try {
      await this.flush();
    } catch (error) {
      this.#enough = this.#waiting.length * 2;
      if (!hasCode(error, "REFERENCED") || this.#enough > LIMITS.entitiesPerWrite) throw error;
    }
  }

  async flush(): Promise<void> {
    if (this.#waiting.length > 0) await this.write(this.#waiting);
    [this.#waiting, this.#enough] = [[], 0];
  }
}
