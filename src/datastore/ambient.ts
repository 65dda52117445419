import { AsyncLocalStorage } from "node:async_hooks";

interface Cell<T> {
  value: T | undefined;
  readonly outer: Cell<T> | undefined;
}

/**
 * A value that some work can see through any depth of awaited calls, for as long as that work lasts.
 * Before Node 24, tracking it slows every promise in the process, so it is tracked only while some work is running.
 */
export class Ambient<T> {
  readonly #storage = new AsyncLocalStorage<Cell<T>>();
  #running = 0;

  get current(): T | undefined {
    let cell = this.#running > 0 ? this.#storage.getStore() : undefined;
    while (cell && cell.value === undefined) cell = cell.outer;
    return cell?.value;
  }

  during<Result>(value: T, work: () => Result): Result {
    const cell: Cell<T> = { value, outer: this.current === undefined ? undefined : this.#storage.getStore() };
    const end = (): void => {
      cell.value = undefined;
      if (--this.#running === 0) this.#storage.disable();
    };
    this.#running++;
    let result: Result | undefined;
    try {
      result = this.#storage.run(cell, work);
      return result instanceof Promise ? (result.finally(end) as Result) : result;
    } finally {
      if (!(result instanceof Promise)) end();
    }
  }
}
