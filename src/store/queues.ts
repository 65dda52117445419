/** First-come, first-served turns within this process, one queue for each name. */
export class Queues {
  readonly #tails = new Map<string, Promise<void>>();

  /** @param patience After this many milliseconds the next in line goes ahead anyway, so a turn cannot deadlock. */
  constructor(private readonly patience = Infinity) {}

  /** Resolves, once it is the caller's turn, with the function that ends it. */
  async join(name: string): Promise<() => void> {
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

  async run<T>(name: string, work: () => Promise<T>): Promise<T> {
    const leave = await this.join(name);
    try {
      return await work();
    } finally {
      leave();
    }
  }
}
