/** All the SQL. It stays within what CockroachDB and YugabyteDB also document: no advisory locks, no NOTIFY. */
import { createHash } from "node:crypto";
import { fromByteString } from "../../codec/byte-string.js";
import { CATALOG_IDENTITY_BYTES, CATALOG_ROW } from "../../codec/row-keys.js";
import { MOST_ROWS_AT_ONCE } from "../engine.js";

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

export const ROLLBACK: Statement = { text: "ROLLBACK" };

/** The server's version, the schema in which the search path finds a table or would create it, and the server's process. */
export function aboutTable(table: string): Statement {
  const schema = `SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = to_regclass('"${table}"')`;
  return { text: `SELECT version(), coalesce((${schema}), current_schema()), pg_backend_pid()` };
}

/**
 * @param path The table's name, after that of its schema.
 * @param timeout In milliseconds.
 */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the type is the list below
export function statementsFor(path: readonly string[], version: string, timeout: number) {
  const quoted = (suffix: string): string =>
    path.map((name, i) => `"${name.replaceAll('"', '""')}${i === path.length - 1 ? suffix : ""}"`).join(".");
  const [rows, fences] = [quoted(""), quoted("_fences")];
  const isYugabyte = version.includes("-YB-");
  const hasOnePrimary = !isYugabyte && !version.includes("CockroachDB");
  const identity = hasOnePrimary
    ? "extract(epoch FROM pg_postmaster_start_time()) || ' ' || current_database()"
    : "''";
  const prepared = (text: string): Statement => ({
    name: `ancestore_${createHash("sha256").update(text).digest("hex").slice(0, 16)}`,
    text,
  });
  const scan = (direction: string): Statement =>
    prepared(
      `SELECT key, value FROM ${rows} WHERE key >= $1 AND key < $2 ORDER BY key ${direction} LIMIT $3`,
    );
  // PostgreSQL plans a statement afresh each time if that seems to help. So subqueries hide the range and the limit,
  // which also makes it favour the index. The outer limit keeps the estimate too low for the JIT compiler.
  const linkedScan = (direction: string): Statement =>
    prepared(
      `SELECT head, pg_is_in_recovery(), key, value, (SELECT value FROM ${rows} r WHERE r.key = $3::bytea || substring(s.key FROM $4::integer + nullif(position($5::bytea IN substring(s.key FROM $4 + 1)), 0)))
       FROM (SELECT substring((${catalog}) FOR ${CATALOG_IDENTITY_BYTES}) AS head OFFSET 0) c
       LEFT JOIN (SELECT * FROM (
         SELECT key, value FROM ${rows} WHERE key >= (SELECT $1::bytea) AND key < (SELECT $2::bytea) ORDER BY key ${direction} LIMIT (SELECT $6::integer)
       ) found LIMIT ${MOST_ROWS_AT_ONCE}) s ON true
       ORDER BY key ${direction}`,
    );
  const values = (lock: string): Statement =>
    prepared(
      `SELECT (SELECT value FROM ${rows} WHERE key = k${lock}), pg_is_in_recovery() FROM unnest($1::bytea[]) WITH ORDINALITY AS u (k, n) ORDER BY n`,
    );
  // A table that is still small invites a sequential scan, which a prepared plan would keep and which locks it whole.
  // Each statement must then be able to use an index: the cost given to one that cannot sets off the JIT compiler.
  const begin = (mode: string): string => `BEGIN ISOLATION LEVEL ${mode}; SET LOCAL enable_seqscan = off`;
  const catalog = `SELECT value FROM ${rows} WHERE key = decode('${fromByteString(CATALOG_ROW).toString("hex")}', 'hex')`;

  const catalogAndServer = `SELECT (${catalog}), pg_is_in_recovery(), ${identity}`;
  // Of appends that overlap only one can commit, and a process that keeps losing would starve. This lock queues them.
  // Unlike a row's, it is taken before the snapshot, and it holds up neither reads nor the locks on fences.
  const takeTurn = `LOCK TABLE ${fences} IN SHARE UPDATE EXCLUSIVE MODE`;
  const within = `FROM ${rows} WHERE key >= $1 AND key < $2`;
  return {
    table: rows,
    probe: { text: `SELECT (SELECT count(*) FROM ${fences}), (${catalog})` },
    identifyPrimary: hasOnePrimary ? { text: `SELECT ${identity} WHERE NOT pg_is_in_recovery()` } : undefined,
    /** YugabyteDB hashes a primary key unless it is declared `ASC`, which PostgreSQL does not accept. */
    create: [
      {
        text: `CREATE TABLE IF NOT EXISTS ${rows} (key bytea, value bytea NOT NULL, PRIMARY KEY (key${isYugabyte ? " ASC" : ""}))`,
      },
      { text: `CREATE TABLE IF NOT EXISTS ${fences} (id integer PRIMARY KEY, passes bigint NOT NULL)` },
      {
        text: `INSERT INTO ${fences} SELECT id, 0 FROM generate_series(0, ${FENCES - 1}) AS g (id) ON CONFLICT DO NOTHING`,
      },
    ],
    size: { text: `SELECT pg_total_relation_size('${rows.replaceAll("'", "''")}')` },

    /** Which transactions of the whole server have ended. */
    changeToken: hasOnePrimary
      ? prepared(`SELECT ${identity} || ' ' || txid_current_snapshot()::text WHERE NOT pg_is_in_recovery()`)
      : undefined,

    getOne: prepared(`SELECT (SELECT value FROM ${rows} WHERE key = $1), pg_is_in_recovery()`),
    getMany: values(""),
    scanUp: scan("ASC"),
    scanDown: scan("DESC"),
    linkedScanUp: linkedScan("ASC"),
    linkedScanDown: linkedScan("DESC"),
    count: prepared(`SELECT count(*) FROM (SELECT 1 ${within} LIMIT $3) AS counted`),
    keyAfter: prepared(`SELECT key ${within} ORDER BY key OFFSET $3 LIMIT 1`),

    /** The read fixes the snapshot, and fetches the one row that every query wants first. */
    beginSnapshot: { text: `${begin("REPEATABLE READ READ ONLY")}; ${catalogAndServer}` },
    /**
     * A commit that depended on an absent row or a range can land after a later one that changed them. This waits for
     * the commits in flight, to be sure that the snapshot does not fall between two such.
     */
    beginSafeSnapshot: {
      text: `${begin(`SERIALIZABLE READ ONLY${hasOnePrimary ? " DEFERRABLE" : ""}`)}; ${catalogAndServer}`,
    },
    beginCommit: (fence: number | "all", appends: boolean): Statement => ({
      text: [
        begin("SERIALIZABLE"),
        // A client that is cut off must not keep its locks.
        `SET LOCAL idle_in_transaction_session_timeout = ${timeout}`,
        ...(appends && hasOnePrimary ? [takeTurn] : []),
        fence === "all"
          ? `UPDATE ${fences} SET passes = passes + 1 WHERE id >= 0`
          : `SELECT 1 FROM ${fences} WHERE id = ${fence} FOR SHARE`,
        catalogAndServer,
      ].join("; "),
    }),
    getAndHold: values(" FOR SHARE"),
    insert: prepared(`INSERT INTO ${rows} SELECT * FROM unnest($1::bytea[], $2::bytea[])`),
    upsert: prepared(
      `INSERT INTO ${rows} SELECT * FROM unnest($1::bytea[], $2::bytea[]) ON CONFLICT (key) DO UPDATE SET value = excluded.value`,
    ),
    delete: prepared(`DELETE FROM ${rows} WHERE key = ANY ($1::bytea[])`),
    commit: { text: "COMMIT" },
    rollback: ROLLBACK,
  };
}
