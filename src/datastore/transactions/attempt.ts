import { Queues } from "../../queues.js";
import type { EntityStore } from "../../store/entity-store.js";
import { UndoLog } from "../undo-log.js";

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

/** One run of a transaction's callback, shared by all the handles within it. */
export class Attempt {
  readonly undoLog = new UndoLog();
  /** Concurrent calls of `modify` on one key take turns here, since no commit comes between them to conflict. */
  readonly modifications = new Queues();
  readonly writeOrder = new Queues();
  /** How many writes have been staged. */
  writes = 0;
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
