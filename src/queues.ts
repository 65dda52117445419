import { DatastoreError, messageOf, TIMED_OUT } from "./errors.js";

/** First-come, first-served turns within this process, one queue for each name. */
export class Queues {
  readonly #tails = new Map<string, Promise<unknown>>();

  /** @param patience This many milliseconds into a turn from `join`, the next in line goes ahead anyway. */
  constructor(private readonly patience = Infinity) {}

  get isIdle(): boolean {
    return this.#tails.size === 0;
  }

  /**
   * Resolves, once it is the caller's turn, with the function that ends it.
   * @param signal Ends the wait with its reason.
   */
  join(name: string, signal?: AbortSignal): Promise<() => void> {
    const turn = this.#join(name);
    if (!signal) return turn;
    return new Promise((resolve, reject) => {
      const giveUp = (): void => (reject(signal.reason as Error), void turn.then((leave) => leave()));
      if (signal.aborted) return giveUp();
      signal.addEventListener("abort", giveUp);
      void turn.then((leave) => (signal.removeEventListener("abort", giveUp), resolve(leave)));
    });
  }

  async #join(name: string): Promise<() => void> {
    const ahead = this.#tails.get(name);
    let pass!: () => void;
    const passed = new Promise<void>((resolve) => (pass = resolve));
    this.#tails.set(name, passed);
    await ahead;
    const timer = this.patience < Infinity ? setTimeout(pass, this.patience) : undefined;
    return () => {
      clearTimeout(timer);
      if (this.#tails.get(name) === passed) this.#tails.delete(name);
      pass();
    };
  }

  run<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.runAll([name], work);
  }

  /**
   * Joins several queues in one step, so that two callers never wait for each other. With nobody ahead it starts at once.
   * If the work ahead got no answer from the engine, it fails too: a queue must not multiply a timeout by its length.
   *
   * @param work It may end its turn early, and is then told whether anyone was waiting.
   */
  async runAll<T>(names: readonly string[], work: (letOthersPass: () => boolean) => Promise<T>): Promise<T> {
    let pass!: (failure: unknown) => void;
    let failure: unknown;
    const passed = new Promise((resolve) => (pass = resolve));
    const ahead: Promise<unknown>[] = [];
    for (const name of names) {
      const tail = this.#tails.get(name);
      if (tail && tail !== passed) ahead.push(tail);
      this.#tails.set(name, passed);
    }
    try {
      if (ahead.length > 0) (await Promise.all(ahead)).forEach(shareTimeout);
      return await work(() => (pass(undefined), names.some((name) => this.#tails.get(name) !== passed)));
    } catch (error) {
      throw (failure = error);
    } finally {
      for (const name of names) if (this.#tails.get(name) === passed) this.#tails.delete(name);
      pass(failure);
    }
  }
}

function shareTimeout(failure: unknown): void {
  const cause =
    failure instanceof DatastoreError ? (failure.cause as { code?: unknown } | undefined) : undefined;
  if (cause?.code !== TIMED_OUT) return;
  const message = `Nothing was stored, since the call ahead of this one failed: ${messageOf(cause)}`;
  throw new DatastoreError("ENGINE_FAILURE", message, { cause });
}
