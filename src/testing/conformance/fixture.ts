import assert from "node:assert/strict";
import { fromByteString, toByteString, type ByteString, type Range } from "../../codec/byte-string.js";
import {
  MAX_KEY_BYTES,
  type Connection,
  type Engine,
  type Reader,
  type ScanOptions,
  type Snapshot,
  type Write,
} from "../../engine/engine.js";

export type Cases = Readonly<Record<string, (fixture: Fixture) => Promise<void>>>;

/** Rows with byte strings for values, which compare equal whichever kind of `Uint8Array` an engine returns. */
export type Rows = Readonly<Record<ByteString, ByteString | undefined>>;

export const EVERYTHING: Range = { start: "", end: "\xff".repeat(MAX_KEY_BYTES) };

/** One case's engine. It releases and closes whatever the case leaves open, even by failing. */
export class Fixture {
  readonly #snapshots = new Set<Snapshot>();
  readonly #connections = new Set<Connection>();

  constructor(private readonly engine: Engine) {}

  /** Opens a connection, and commits `rows` through it. */
  async open(rows?: Rows): Promise<Connection> {
    const connection = await this.#open(false);
    if (rows) await write(connection, rows);
    return connection;
  }

  openReadOnly(): Promise<Connection> {
    return this.#open(true);
  }

  async snapshot(connection: Connection): Promise<Snapshot> {
    const snapshot = await connection.snapshot();
    this.#snapshots.add(snapshot);
    return snapshot;
  }

  release(snapshot: Snapshot): void {
    this.#snapshots.delete(snapshot);
    snapshot.release();
  }

  async close(connection: Connection): Promise<void> {
    this.#connections.delete(connection);
    await connection.close();
  }

  async closeAll(): Promise<void> {
    for (const snapshot of this.#snapshots) this.release(snapshot);
    for (const connection of this.#connections) await this.close(connection);
  }

  async #open(readOnly: boolean): Promise<Connection> {
    const connection = await this.engine.open({ readOnly });
    this.#connections.add(connection);
    return connection;
  }
}

export function writesOf(rows: Rows): Write[] {
  return Object.entries(rows).map(([key, value]) => ({
    key,
    value: value === undefined ? undefined : fromByteString(value),
  }));
}

export async function write(connection: Connection, rows: Rows): Promise<void> {
  assert.equal(await connection.commit({ checks: [], writes: writesOf(rows) }), undefined);
}

export async function read(
  reader: Pick<Reader, "get">,
  ...keys: ByteString[]
): Promise<(ByteString | undefined)[]> {
  return (await reader.get(keys)).map((value) => (value === undefined ? value : toByteString(value)));
}

export async function scan(
  reader: Reader,
  range = EVERYTHING,
  options: ScanOptions = { limit: 100_000 },
): Promise<[key: ByteString, value: ByteString][]> {
  return (await reader.scan(range, options)).map(({ key, value }) => [key, toByteString(value)]);
}
