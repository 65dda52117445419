/** Reaches a database's rows through its engine, to inspect or damage them. */
import { engineFor } from "../../../src/datastore/open/options.js";
import type { Connection, Engine, Row, Write } from "../../../src/engine/engine.js";
import type { Location } from "../../support/engines.js";

export interface Tap {
  /** Open the database with this. It lends its connection, since some engines allow only one. */
  readonly engine: Engine;
  /** The rows whose keys start with `prefix`. */
  rows(prefix?: string): Promise<Row[]>;
  write(...writes: Write[]): Promise<void>;
  /** The rows that the database has got or scanned. */
  readonly reads: { rows: number };
}

export function tap(location: Location): Tap {
  let connection: Connection;
  const reads = { rows: 0 };
  const counted = <T>(rows: T[]) => ((reads.rows += rows.length), rows);
  return {
    reads,
    engine: {
      async open(options) {
        const inner = (connection = await engineFor(location).open(options));
        return {
          get: (keys) => inner.get(keys).then(counted),
          commit: (commit) => inner.commit(commit),
          diskUsage: () => inner.diskUsage(),
          close: () => inner.close(),
          async snapshot() {
            const snapshot = await inner.snapshot();
            return {
              get: (keys) => snapshot.get(keys).then(counted),
              scan: (range, scan) => snapshot.scan(range, scan).then(counted),
              release: () => snapshot.release(),
            };
          },
        };
      },
    },
    async rows(prefix = "") {
      const snapshot = await connection.snapshot();
      const rows = await snapshot.scan({ start: prefix, end: `${prefix}\xff\xff` }, { limit: 1_000_000 });
      snapshot.release();
      return rows.map(({ key, value }) => ({ key, value: Buffer.from(value) }));
    },
    async write(...writes) {
      await connection.commit({ checks: [], writes });
    },
  };
}

/** The row with one bit of its last byte flipped. */
export function flipped({ key, value }: Row): Row {
  const bytes = Buffer.from(value);
  bytes[bytes.length - 1]! ^= 1;
  return { key, value: bytes };
}
