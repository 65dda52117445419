import type { Io } from "./io.js";
import { safeLine, safeLines, withoutPasswords } from "../../safe-text.js";

const CHUNK_LENGTH = 64 * 1024;
const PROGRESS_EVERY = 100;
const CLEAR_LINE = "\r\x1b[K";

/** Data on stdout, in large chunks, and messages and a status line on stderr. */
export class Output {
  /** Aborts, with the error as its reason, when stdout cannot be written. */
  readonly failed: AbortSignal;
  readonly #failure = new AbortController();
  #pending = "";
  #sent: Promise<void> = Promise.resolve();
  #behind = false;
  #progressAt = -Infinity;
  #showsProgress = false;

  constructor(private readonly io: Io) {
    this.failed = this.#failure.signal;
    io.stdout.on("error", (error) => this.#failure.abort(error));
    // There is nowhere left to report it.
    io.stderr.on("error", () => {});
  }

  /** The reader has had all that it wanted, as `head` does. That is no error. */
  get readerLeft(): boolean {
    return ["EPIPE", "ECONNRESET"].includes((this.failed.reason as { code?: string })?.code ?? "");
  }

  async write(text: string): Promise<void> {
    if (this.#behind) await this.#sent;
    this.failed.throwIfAborted();
    if (this.#pending === "") setImmediate(() => this.#send());
    this.#pending += text;
    if (this.#pending.length >= CHUNK_LENGTH) await this.flush();
  }

  async flush(): Promise<void> {
    this.#send();
    await this.#sent;
    this.failed.throwIfAborted();
  }

  message(text: string): void {
    this.#send();
    this.clearProgress();
    this.io.stderr.write(`${safeLines(withoutPasswords(text))}\n`);
  }

  progress(text: string): void {
    const { stderr, env } = this.io;
    if (!stderr.isTTY || env.TERM === "dumb" || performance.now() - this.#progressAt < PROGRESS_EVERY) return;
    this.#progressAt = performance.now();
    this.#showsProgress = true;
    stderr.write(CLEAR_LINE + safeLine(withoutPasswords(text)).slice(0, (stderr.columns || 80) - 1));
  }

  clearProgress(): void {
    if (this.#showsProgress) this.io.stderr.write(CLEAR_LINE);
    this.#showsProgress = false;
  }

  #send(): void {
    const text = this.#pending;
    this.#pending = "";
    if (text === "" || this.failed.aborted) return;
    if (this.io.stdout.isTTY) this.clearProgress();
    this.#sent = new Promise((resolve) => {
      this.#behind = !this.io.stdout.write(text, (error) => {
        if (error) this.#failure.abort(error);
        resolve();
      });
    });
  }
}
