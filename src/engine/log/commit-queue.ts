import { setImmediate } from "node:timers";
import { DatastoreError } from "../../errors.js";
import type { Check, Commit } from "../engine.js";
import { checkKeySizes } from "../key-sizes.js";
import type { Durability, Outcomes } from "./appender.js";

interface Queued {
  readonly commit: Commit;
  readonly durability: Durability;
  readonly resolve: (failed: Check | undefined) => void;
  readonly reject: (error: DatastoreError) => void;
}

/** Stores a group of commits. It calls `take` as late as it can, and gets the same group from every call. */
export type StoreGroup = (take: () => readonly Commit[], durability: Durability) => Promise<Outcomes>;

/** Commits that arrive together are stored together, and so share one disk sync. */
export class CommitQueue {
  #waiting: Queued[] = [];
  #isBusy = false;

  constructor(
    private readonly store: StoreGroup,
    private readonly failure: (cause: unknown) => DatastoreError,
  ) {}

  get isBusy(): boolean {
    return this.#isBusy;
  }

  add(commit: Commit, durability: Durability): Promise<Check | undefined> {
    return new Promise((resolve, reject) => {
      checkKeySizes(commit);
      this.#waiting.push({ commit, durability, resolve, reject });
      if (!this.#isBusy) this.#next();
    });
  }

  /** The event loop runs between groups: to gather the next, and so that a loop of writes starves nothing. */
  readonly #next = (): void => {
    this.#isBusy = this.#waiting.length > 0;
    if (this.#isBusy)
      setImmediate(
        () => void this.#commit(this.#waiting[0]!.durability, () => this.#takeAlike()).then(this.#next),
      );
  };

  /** Those at the front that ask for the same durability. */
  #takeAlike(): Queued[] {
    const { sync, blockingSync } = this.#waiting[0]!.durability;
    const unlike = this.#waiting.findIndex(
      ({ durability }) => durability.sync !== sync || durability.blockingSync !== blockingSync,
    );
    return this.#waiting.splice(0, unlike < 0 ? Infinity : unlike);
  }

  /** If the disk refuses a group, each member is tried alone, so that only the one at fault fails. */
  async #commit(durability: Durability, take: () => Queued[]): Promise<void> {
    let group: Queued[] | undefined;
    try {
      const outcomes = await this.store(() => (group ??= take()).map(({ commit }) => commit), durability);
      group!.forEach(({ resolve }, i) => resolve(outcomes[i]));
    } catch (error) {
      group ??= take();
      if (group.length > 1 && !(error instanceof DatastoreError))
        for (const member of group) await this.#commit(durability, () => [member]);
      else for (const { reject } of group) reject(this.failure(error));
    }
  }
}
