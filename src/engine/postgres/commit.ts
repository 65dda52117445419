import { setTimeout as sleep } from "node:timers/promises";
import { CATALOG_ROW } from "../../codec/row-keys.js";
import { isKeyCheck, keyCheckHolds, rangeCheckHolds } from "../checks.js";
import type { Check, Commit, KeyCheck, Write } from "../engine.js";
import { appendWrites } from "../log-rows.js";
import type { ClientPool } from "./clients/client-pool.js";
import type { HeldClient } from "./clients/held-client.js";
import { failure, isDisconnection, lostRace, sqlState } from "./failures.js";
import { FENCES, type Statements } from "./statements.js";

const UNIQUE_VIOLATION = "23505";
const MAX_RACES = 200;
/** A statement takes no more rows after this. CockroachDB refuses a message over 16 MiB by default. */
const STATEMENT_BYTES = 4 * 1024 * 1024;

/** Runs a commit as a serializable transaction, again after a lost race, and never again after `COMMIT` has gone unanswered. */
export async function runCommit(
  clients: ClientPool,
  sql: Statements,
  commit: Commit,
): Promise<Check | undefined> {
  let hopeful = true;
  const run = async (client: HeldClient): Promise<Check | undefined> => {
    const failed = await stage(client, sql, commit, hopeful);
    if (!failed) await client.query(sql.commit).catch(failedCommit);
    await client.release(failed && sql.rollback);
    return failed;
  };
  for (let races = 0; ;) {
    try {
      return await clients.attempt(run, sql.rollback);
    } catch (error) {
      if (hopeful && sqlState(error) === UNIQUE_VIOLATION) hopeful = false;
      else if (lostRace(error) && ++races < MAX_RACES) await sleep(Math.random() * Math.min(2 ** races, 100));
      else throw failure("Could not write to PostgreSQL, and nothing was stored", error);
    }
  }
}

function failedCommit(error: unknown): never {
  const action = "The connection to PostgreSQL broke during a commit, which may or may not have been stored";
  throw isDisconnection(error) ? failure(action, error, "OUTCOME_UNKNOWN") : error;
}

/**
 * Does all but commit, and returns the check that failed if one did.
 *
 * @param hopeful Leave "this row is absent" to the primary key wherever the row is then written. Reading an absent row
 * locks its whole index page, which would set inserts of neighbouring ids against each other.
 */
async function stage(
  client: HeldClient,
  sql: Statements,
  { checks, writes, append }: Commit,
  hopeful: boolean,
): Promise<Check | undefined> {
  const written = new Map(writes.map(({ key, value }) => [key, value]));
  const fence = written.has(CATALOG_ROW) ? "all" : Math.floor(Math.random() * FENCES);
  const catalog = await client.begin(sql.beginCommit(fence, append !== undefined));

  const toRead: KeyCheck[] = [];
  const toHold: KeyCheck[] = [];
  let replaces = append !== undefined;
  for (const check of checks.filter(isKeyCheck)) {
    if (check.key === CATALOG_ROW && !keyCheckHolds(check, catalog)) return check;
    replaces ||= written.has(check.key) && check.prefix !== undefined;
    if (check.key === CATALOG_ROW) continue;
    // A row that is only read is held until the commit, so that commits take effect in the order that readers see them.
    (written.has(check.key) || !check.prefix ? toRead : toHold).push(check);
  }
  const isAssumed = ({ key, prefix }: KeyCheck): boolean =>
    prefix === undefined && written.get(key) !== undefined;
  const assumesAbsence = hopeful && !replaces && toRead.some(isAssumed);

  for (const [group, statement] of [
    [assumesAbsence ? toRead.filter((check) => !isAssumed(check)) : toRead, sql.getMany],
    [toHold, sql.getAndHold],
  ] as const) {
    const values = await client.get(
      sql,
      group.map(({ key }) => key),
      statement,
    );
    const failed = group.find((check, i) => !keyCheckHolds(check, values[i]));
    if (failed) return failed;
  }
  for (const check of checks) {
    if (
      !isKeyCheck(check) &&
      !rangeCheckHolds(check, await client.scan(sql, check.range, { limit: check.count + 1 }))
    )
      return check;
  }

  const logged = append ? appendWrites(append, (await client.get(sql, [append.log]))[0]) : [];
  await write(client, sql, [...writes, ...logged], assumesAbsence);
  return undefined;
}

/** In key order, so that two commits take their row locks in the same order. */
async function write(
  client: HeldClient,
  sql: Statements,
  writes: Write[],
  insertOnly: boolean,
): Promise<void> {
  writes.sort((a, b) => (a.key < b.key ? -1 : 1));
  for (const puts of inParts(writes.filter(({ value }) => value))) {
    await client.queryArrays(
      insertOnly ? sql.insert : sql.upsert,
      puts.map(({ key }) => key),
      puts.map(({ value }) => value!),
    );
  }
  for (const deletes of inParts(writes.filter(({ value }) => !value)))
    await client.queryArrays(
      sql.delete,
      deletes.map(({ key }) => key),
    );
}

function* inParts(writes: readonly Write[]): Generator<readonly Write[]> {
  for (let start = 0, end = 0; start < writes.length; start = end) {
    for (let bytes = 0; end < writes.length && bytes < STATEMENT_BYTES; end++)
      bytes += writes[end]!.key.length + (writes[end]!.value?.length ?? 0);
    yield writes.slice(start, end);
  }
}
