import { setImmediate } from "node:timers/promises";
import type { ByteString, Range } from "../../codec/byte-string.js";
import { DatastoreError } from "../../errors.js";
import type { Row, ScanOptions, Snapshot } from "../engine.js";
import { Follower } from "./follower.js";
import { LogWriter } from "./log-writer.js";
import type { Parts } from "./parts.js";
import type { View } from "./view.js";

/** A loop that polls with reads must not keep the event loop from the write that it is waiting for. */
const READS_BETWEEN_YIELDS = 1024;

/** A tree with a log in front of it, as one thread sees them. */
export class LoggedTree {
  readonly writer: LogWriter;
  readonly #follower: Follower;
  #reads = 0;

  constructor(private readonly parts: Parts) {
    this.#follower = new Follower(parts, (rows) => this.writer.folds.countWaste(rows));
    this.writer = new LogWriter(parts, this.#follower);
  }

  /** Reads the log if there is one, and so throws if that is damaged. */
  hasLog(): boolean {
    this.#latest();
    return this.#follower.backlog !== undefined;
  }

  /** Names the last record that readers see, while commits go to a log. */
  logPosition(): string | undefined {
    this.#latest();
    const { backlog } = this.#follower;
    return backlog && !backlog.hasEnded
      ? `${backlog.fence.id} ${backlog.end.number} ${backlog.end.chain}`
      : undefined;
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    if (++this.#reads % READS_BETWEEN_YIELDS === 0) await setImmediate();
    return getAll(this.#latest(), keys, this.parts);
  }

  async snapshot(): Promise<Snapshot> {
    if (++this.#reads % READS_BETWEEN_YIELDS === 0) await setImmediate();
    return new HeldView(this.#latest(), this.parts);
  }

  /** The writer must have stopped. */
  close(): void {
    this.#follower.close();
  }

  #latest(): View {
    try {
      return this.#follower.latest();
    } catch (error) {
      throw this.parts.failure("read", error);
    }
  }
}

class HeldView implements Snapshot {
  #view: View | undefined;

  constructor(
    view: View,
    private readonly parts: Parts,
  ) {
    view.tree.retain();
    this.#view = view;
  }

  async get(keys: readonly ByteString[]): Promise<(Uint8Array | undefined)[]> {
    return getAll(this.#held, keys, this.parts);
  }

  async scan(range: Range, options: ScanOptions): Promise<Row[]> {
    try {
      return this.#held.scan(range, options);
    } catch (error) {
      throw this.parts.failure("read", error);
    }
  }

  async count(range: Range, enough?: number): Promise<number> {
    const view = this.#held;
    view.tree.retain();
    try {
      return await view.count(range, enough);
    } catch (error) {
      throw this.parts.failure("read", error);
    } finally {
      view.tree.release();
    }
  }

  release(): void {
    this.#view?.tree.release();
    this.#view = undefined;
  }

  get #held(): View {
    if (!this.#view) throw new DatastoreError("CLOSED", "The snapshot was released during a read.");
    return this.#view;
  }
}

function getAll(view: View, keys: readonly ByteString[], parts: Parts): (Uint8Array | undefined)[] {
  try {
    return keys.map((key) => view.get(key));
  } catch (error) {
    throw parts.failure("read", error);
  }
}
