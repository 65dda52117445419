import { DatastoreError } from "../../errors.js";

interface Step {
  readonly did: string;
  readonly advice: string;
}

/** Gives each step of a transaction the same time, on one timer. */
export class Deadline {
  #timer: NodeJS.Timeout | undefined;
  #expire: (() => void) | undefined;

  constructor(private readonly timeout: number) {}

  /** @param whenLate Gets a result that came after the time was up. */
  race<T>(work: Promise<T>, { did, advice }: Step, whenLate?: (late: T) => void): Promise<T> {
    if (this.#timer) this.#timer.refresh();
    else this.#timer = setTimeout(() => this.#expire?.(), Math.min(this.timeout, 2 ** 31 - 1));
    return new Promise((resolve, reject) => {
      let deliver: ((result: T) => void) | undefined = resolve;
      this.#expire = () => {
        deliver = whenLate;
        const message = `The transaction ${did} for more than ${this.timeout} ms, and was rolled back. ${advice}.`;
        reject(new DatastoreError("TIMEOUT", message));
      };
      work.then((result) => deliver?.(result), reject);
    });
  }

  end(): void {
    clearTimeout(this.#timer);
  }
}
