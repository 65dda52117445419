/** The parts under a log, in memory, with a disk that can lose power or fail a sync at any call. */
import { setImmediate } from "node:timers/promises";
import type { SyncRows } from "../../../src/engine/apply-commit.js";
import type { Disk, DiskFile, Head, Lock, Parts, Tree } from "../../../src/engine/log/parts.js";
import { SortedMap } from "../../../src/engine/memory/sorted-map.js";
import { DatastoreError } from "../../../src/errors.js";

const SECTOR = 128;

export interface Faults {
  /** Calls that report success and do nothing. */
  readonly skips?: readonly ("create" | "syncNow" | "sync")[];
  /** The share of syncs that fail. As on Linux, what they should have written is then forgotten. */
  readonly failingSyncs?: number;
}

interface Sector {
  readonly at: number;
  readonly bytes: Buffer;
}

function overwritten(contents: Buffer, { at, bytes }: Sector): Buffer {
  const result =
    at + bytes.length > contents.length ? Buffer.concat([contents], at + bytes.length) : contents;
  bytes.copy(result, at);
  return result;
}

class File {
  cached: Buffer;
  unsynced: Sector[] = [];

  constructor(public durable: Buffer) {
    this.cached = Buffer.from(durable);
  }

  write(bytes: Uint8Array, at: number) {
    this.cached = overwritten(this.cached, { at, bytes: Buffer.from(bytes) });
    // The filling is not cut up, which would only slow the test.
    const step = bytes.length > 30_000 ? Infinity : SECTOR;
    for (let start = at - (at % SECTOR); start < at + bytes.length; start += step)
      this.unsynced.push({ at: start, bytes: Buffer.from(this.cached.subarray(start, start + step)) });
  }

  /** Each unsynced sector has reached the disk or not, in any of the states that it has had. */
  afterPowerCut(random: () => number): File {
    const share = [0, 0.5, 0.9, 1][Math.floor(random() * 4)]!;
    const landed = this.unsynced.filter(() => random() < share);
    return new File(landed.reduce(overwritten, Buffer.from(this.durable)));
  }
}

export class Machine {
  /** Called after each change to the disk. */
  onStep = () => {};
  folds = 0;
  #head: Head | undefined;

  constructor(
    private readonly random: () => number,
    private readonly faults: Faults = {},
    private rows = SortedMap.empty<Uint8Array>(),
    private readonly files = new Map<string, File>(),
  ) {}

  afterPowerCut(faults: Faults = {}): Machine {
    const files = [...this.files].map(([name, file]) => [name, file.afterPowerCut(this.random)] as const);
    return new Machine(this.random, faults, this.rows, new Map(files));
  }

  /** For one process. */
  parts(): Parts {
    const failure = (action: string, cause: unknown) =>
      cause instanceof DatastoreError
        ? cause
        : new DatastoreError("ENGINE_FAILURE", `${action}: ${cause}`, { cause });
    return { tree: this.#tree(), disk: this.#disk(), lock: this.#lock(), failure };
  }

  async #delay() {
    do await setImmediate();
    while (this.random() < 0.5);
  }

  #tree(): Tree {
    const transactNow = <T>(work: (rows: SyncRows) => T): T => {
      let { rows } = this;
      const result = work({
        peek: (key) => rows.get(key),
        scan: (range, options) => rows.scan(range, options),
        write: (writes) => (rows = rows.withAll(writes)),
      });
      this.rows = rows;
      this.onStep();
      return result;
    };
    return {
      pin: () => {
        const { rows } = this;
        return {
          get: (key) => rows.get(key),
          scan: (range, options) => rows.scan(range, options),
          count: async (range) => rows.scan(range, { limit: Infinity }).length,
          retain() {},
          release() {},
        };
      },
      transactNow,
      transact: async (work) => (await this.#delay(), transactNow(work)),
      writeIf: async (key, value, writes) => {
        const isUnmoved = () =>
          Buffer.compare(this.rows.get(key)?.subarray(0, 8) ?? Buffer.of(), value.subarray(0, 8)) === 0;
        // A real generation is too large for one chunk.
        const parts = writes.some((write) => write.key === key)
          ? [writes]
          : [writes.slice(0, 3), writes.slice(3)];
        for (const part of parts) {
          await this.#delay();
          if (!isUnmoved()) return false;
          transactNow((rows) => rows.write(part));
        }
        if (parts.length === 1) this.folds++;
        return true;
      },
      bytes: () => 0,
    };
  }

  #disk(): Disk {
    return {
      admitsLog: () => true,
      whileAdmitted: (start) => start(),
      create: (name, bytes) => {
        const file = new File(Buffer.of());
        file.write(bytes, 0);
        this.files.set(name, file);
        if (!this.faults.skips?.includes("create")) this.files.set(name, new File(file.cached));
        this.onStep();
      },
      open: (name) => this.files.get(name) && this.#open(this.files.get(name)!),
      remove: (name) => (this.files.delete(name), this.onStep()),
      pathOf: (name) => name,
    };
  }

  /** A failed sync is reported once to each who has the file open. */
  readonly #failures = new WeakMap<File, number>();

  #open(file: File): DiskFile {
    let seen = this.#failures.get(file);
    const sync = (call: "sync" | "syncNow", sectors: readonly Sector[]) => {
      if (this.faults.skips?.includes(call)) return;
      const due = file.unsynced.filter((sector) => sectors.includes(sector));
      file.unsynced = file.unsynced.filter((sector) => !sectors.includes(sector));
      const fails = this.random() < (this.faults.failingSyncs ?? 0);
      if (fails) this.#failures.set(file, (this.#failures.get(file) ?? 0) + 1);
      file.durable = due.filter(() => !fails || this.random() < 0.5).reduce(overwritten, file.durable);
      this.onStep();
      if (seen !== (seen = this.#failures.get(file))) throw new Error("EIO");
    };
    return {
      read: (into, at) => (at < file.cached.length ? file.cached.copy(into, 0, at) : 0),
      write: (bytes, at) => (file.write(bytes, at), this.onStep()),
      size: () => file.cached.length,
      truncate() {
        throw new Error("No file is that large here.");
      },
      syncNow: () => sync("syncNow", file.unsynced),
      sync: async () => {
        const sectors = [...file.unsynced];
        await this.#delay();
        sync("sync", sectors);
      },
      close() {},
    };
  }

  #lock(): Lock {
    const { random } = this;
    return {
      head: () => this.#head,
      publish: (head) => (this.#head = head),
      mayBlock: true,
      get isUncontended() {
        return random() < 0.5;
      },
      holdNow: (work) => work(),
      hold: async (work) => (await this.#delay(), work()),
    };
  }
}
