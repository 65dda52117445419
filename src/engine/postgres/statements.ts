/** All the SQL. It stays within what CockroachDB and YugabyteDB also document: no advisory locks, no NOTIFY. */
import { createHash } from "node:crypto";
import { fromByteString } from "../../codec/byte-string.js";
import { CATALOG_ROW } from "../../codec/row-keys.js";

/**
 * PostgreSQL may let a commit that checked the old catalog land after the catalog has changed: that is a serial order,
 * but an index build that has begun would miss its entities. So every commit holds a shared lock on one fence row,
 * chosen at random, and a change of catalog updates them all. There are many so that none is hot.
 */
export const FENCES = 64;

/** With a name, it is prepared once for each connection. */
export interface Statement {
  readonly name?: string;
  readonly text: string;
}

export type Statements = ReturnType<typeof statementsFor>;

// eslint-disable-next-client @typescript-eslint/explicit-function-return-type -- the type is the list below
export function statementsFor(table: string) {
  const quoted = (name: string): string => `"${name.replace(".", '"."')}"`;
  const [rows, fences] = [quoted(table), quoted(`${table}_fences`)];
  const prepared = (text: string): Statement => ({
    name: `ancestore_${createHash("sha256").update(text).digest("hex").slice(0, 16)}`,
    text,
  });
  const scan = (direction: string): Statement =>
    prepared(
      `SELECT key, value FROM ${rows} WHERE key >= $1 AND key < $2 ORDER BY key ${direction} LIMIT $3`,
    );
  const values = (lock: string): Statement =>
    prepared(
      `SELECT (SELECT value FROM ${rows} WHERE key = k${lock}) FROM unnest($1::bytea[]) WITH ORDINALITY AS u (k, n) ORDER BY n`,
    );
  // A table that is still small invites a sequential scan, which a prepared plan would keep and which locks it whole.
  // Each statement must then be able to use an index: the cost given to one that cannot sets off the JIT compiler.
  const begin = (mode: string): string => `BEGIN ISOLATION LEVEL ${mode}; SET LOCAL enable_seqscan = off`;
  const catalog = `SELECT value FROM ${rows} WHERE key = decode('${fromByteString(CATALOG_ROW).toString("hex")}', 'hex')`;

  return {
    table,
    probe: { text: `SELECT (SELECT count(*) FROM ${fences}), (${catalog})` },
    version: { text: "SELECT version()" },
    /** YugabyteDB hashes a primary key unless it is declared `ASC`, which PostgreSQL does not accept. */
    create: (yugabyte: boolean): Statement[] => [
      {
        text: `CREATE TABLE IF NOT EXISTS ${rows} (key bytea, value bytea NOT NULL, PRIMARY KEY (key${yugabyte ? " ASC" : ""}))`,
      },
      { text: `CREATE TABLE IF NOT EXISTS ${fences} (id integer PRIMARY KEY, passes bigint NOT NULL)` },
      {
        text: `INSERT INTO ${fences} SELECT id, 0 FROM generate_series(0, ${FENCES - 1}) AS g (id) ON CONFLICT DO NOTHING`,
      },
    ],
    size: { text: `SELECT pg_total_relation_size('${rows}')` },

    getOne: prepared(`SELECT value FROM ${rows} WHERE key = $1`),
    getMany: values(""),
    scanUp: scan("ASC"),
    scanDown: scan("DESC"),
    count: prepared(`SELECT count(*) FROM ${rows} WHERE key >= $1 AND key < $2`),

    /** The read fixes the snapshot, and fetches the one row that every query wants first. */
    beginSnapshot: { text: `${begin("REPEATABLE READ READ ONLY")}; ${catalog}` },
    beginCommit: (fence: number | "all"): Statement => ({
      text: [
        begin("SERIALIZABLE"),
        fence === "all"
          ? `UPDATE ${fences} SET passes = passes + 1 WHERE id >= 0`
          : `SELECT 1 FROM ${fences} WHERE id = ${fence} FOR SHARE`,
        catalog,
      ].join("; "),
    }),
    getAndHold: values(" FOR SHARE"),
    insert: prepared(`INSERT INTO ${rows} SELECT * FROM unnest($1::bytea[], $2::bytea[])`),
    upsert: prepared(
      `INSERT INTO ${rows} SELECT * FROM unnest($1::bytea[], $2::bytea[]) ON CONFLICT (key) DO UPDATE SET value = excluded.value`,
    ),
    delete: prepared(`DELETE FROM ${rows} WHERE key = ANY ($1::bytea[])`),
    commit: { text: "COMMIT" },
    rollback: { text: "ROLLBACK" },
  };
}
