import { Queues } from "../../queues.js";
import type { EntityStore } from "../../store/entity-store.js";
import { UndoLog } from "../edits/undo-log.js";

/** A promise that knows whether anyone has waited for it. `await` calls `then` on a subclass. */
class Watched<T> extends Promise<T> {
  static override readonly [Symbol.species] = Promise;
  heeded = false;

  override then<A = T, B = never>(
    fulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.heeded = true;
    return super.then(fulfilled, rejected);
  }
}

/** A transaction within another. */
export interface Joined {
  readonly outer: Joined | undefined;
  failed: boolean;
}

export type Effect = () => unknown;

/** One run of a transaction's callback, shared by all the handles within it. */
export class Attempt {
  readonly undoLog = new UndoLog();
  /** Concurrent calls of `modify` on one key take turns here, since no commit comes between them to conflict. */
  readonly modifications = new Queues();
  readonly writeOrder = new Queues();
  /** How many writes have been staged. */
  writes = 0;
  readonly #effects: { readonly effect: Effect; readonly joined: Joined | undefined }[] = [];
  readonly #running = new Set<Promise<unknown>>();
  readonly #failures: { readonly error: unknown; readonly operation?: Watched<unknown> }[] = [];

  constructor(readonly entityStore: EntityStore) {}

  /** An operation belongs to the transaction even if the callback does not await it, and so does its failure. */
  track<T>(result: Promise<T>): Promise<T> {
    const operation = new Watched<T>((resolve) => resolve(result));
    const settled: Promise<unknown> = Promise.prototype.then
      .call(operation, undefined, (error: unknown) => this.#failures.push({ error, operation }))
      .then(() => this.#running.delete(settled));
    this.#running.add(settled);
    return operation;
  }

  /** What is to run once it has committed, less what an inner transaction that failed asked for. */
  get effects(): Effect[] {
    const stands = (joined: Joined | undefined): boolean =>
      !joined || (!joined.failed && stands(joined.outer));
    return this.#effects.filter(({ joined }) => stands(joined)).map(({ effect }) => effect);
  }

  defer(effect: Effect, joined: Joined | undefined): void {
    this.#effects.push({ effect, joined });
  }

  /** Fails the transaction even if the callback catches the error. */
  doom(error: unknown): void {
    this.#failures.push({ error });
  }

  /** Waits for the operations in flight, and throws the first failure that the callback has not dealt with. */
  async settle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
    const failure = this.#failures.find(({ operation }) => !operation?.heeded);
    if (failure) throw failure.error;
  }
}
