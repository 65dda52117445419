import type { ByteString } from "../../codec/byte-string.js";
import { DatastoreError } from "../../errors.js";
import { applyCommit, type SyncRows } from "../apply-commit.js";
import type { Connection, Engine, Snapshot } from "../engine.js";
import { checkKeySizes } from "../key-sizes.js";
import { SortedMap } from "./sorted-map.js";

/**
 * Makes an engine that keeps everything in this process's memory.
 * The data lives as long as the returned value, so several handles can share it, and it can be opened again.
 *
 * @example
 * const db = await Datastore.open({ engine: memory(), models: [Post] });
 */
export function memory(): Engine {
  return new MemoryEngine();
}

export class MemoryEngine implements Engine {
  rows: SortedMap<Uint8Array>;
  #created: boolean;
  #changes = 0;
  #counted: WeakRef<object> | undefined;

  constructor(rows?: SortedMap<Uint8Array>) {
    this.rows = rows ?? SortedMap.empty();
    this.#created = rows !== undefined;
  }

  async open({ readOnly }: { readonly readOnly: boolean }): Promise<Connection> {
    if (readOnly && !this.#created)
      throw new DatastoreError("NOT_FOUND", "There is no database in this memory engine yet.");
    this.#created = true;
    const current: SyncRows = {
      peek: (key) => this.rows.get(key),
      scan: (range, options) => this.rows.scan(range, options),
      write: (writes) => (this.rows = this.rows.withAll(writes)),
    };
    return {
      get: async (keys) => getAll(this.rows, keys),
      snapshot: async () => snapshotOf(this.rows),
      commit: async (commit) => {
        checkKeySizes(commit);
        return applyCommit(current, commit);
      },
      changeToken: async () => this.#changeToken(),
      diskUsage: async () => 0,
      close: async () => {},
    };
  }

  /** It goes by the rows themselves, since the test kit replaces them without a commit. */
  #changeToken(): string {
    if (this.#counted?.deref() !== this.rows)
      [this.#counted, this.#changes] = [new WeakRef(this.rows), this.#changes + 1];
    return String(this.#changes);
  }
}

function snapshotOf(rows: SortedMap<Uint8Array>): Snapshot {
  return {
    get: async (keys) => getAll(rows, keys),
    scan: async (range, options) => rows.scan(range, options),
    count: async (range, limit = Infinity) => rows.scan(range, { limit }).length,
    release: () => {},
  };
}

function getAll(rows: SortedMap<Uint8Array>, keys: readonly ByteString[]): (Uint8Array | undefined)[] {
  return keys.map((key) => rows.get(key));
}
