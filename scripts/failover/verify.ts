/** Compares what the apps were told with what is stored. */
import type { Change, Datastore } from "ancestore";
import type { App } from "./app.js";
import { CALL_LIMIT } from "./settings.js";
import { Account, ACCOUNTS, describeChange, INDEX, OPENING_BALANCE, Ticket, Transfer } from "./workload.js";

/** For each promise, the cases that break it. */
export type Findings = Record<string, readonly string[]>;

/** What a call may fail with while there is no primary, or while others want the same entities. */
const EXPECTED_CODES = ["ENGINE_FAILURE", "OUTCOME_UNKNOWN", "TIMEOUT", "CONFLICT"];

function repeated<T>(values: readonly T[]): T[] {
  const seen = new Set<T>();
  return values.filter((value) => seen.size === seen.add(value).size);
}

/** Is called after a build has resolved, and while the apps write. */
export async function indexProblems(db: Datastore): Promise<string[]> {
  const state = (await db.indexes()).find(({ name }) => name === INDEX)?.state ?? "absent";
  const { problems } = await db.check();
  return [
    ...(state === "ready" ? [] : [`${INDEX} is ${state}`]),
    ...problems.map((problem) => JSON.stringify(problem)),
  ];
}

async function readLog(db: Datastore): Promise<Change[]> {
  const last = await db.lastChangeOffset();
  const log: Change[] = [];
  for await (const change of db.changes({ after: 0, signal: AbortSignal.timeout(CALL_LIMIT) })) {
    log.push(change);
    if (change.offset >= last) break;
  }
  return log;
}

function moneyProblems(accounts: readonly Account[], transfers: readonly Transfer[]): string[] {
  const total = accounts.reduce((sum, { balance }) => sum + balance, 0);
  const problems = total === ACCOUNTS * OPENING_BALANCE ? [] : [`the total is ${total}`];
  for (const { name, balance } of accounts) {
    let expected = OPENING_BALANCE;
    for (const { from, to, amount } of transfers)
      expected += to === name ? amount : from === name ? -amount : 0;
    if (balance !== expected) problems.push(`${name} holds ${balance}, and its transfers make ${expected}`);
  }
  return problems;
}

/** Nothing is deleted, so the log must create exactly the entities that are stored. */
function logProblems(log: readonly Change[], keys: readonly string[], apps: readonly App[]): string[] {
  const created = log.filter(({ type }) => type === "create").map(({ key }) => key.toString());
  const [logged, stored] = [new Set(created), new Set(keys)];
  const lines = log.map(describeChange);
  return [
    ...log
      .filter(({ offset }, at) => offset !== (log[at - 1]?.offset ?? 0) + 1)
      .map(({ offset }) => `offset ${offset} is out of turn`),
    ...repeated(created).map((key) => `${key} is created twice`),
    ...keys.filter((key) => !logged.has(key)).map((key) => `${key} is not in the log`),
    ...created.filter((key) => !stored.has(key)).map((key) => `${key} is only in the log`),
    ...apps.flatMap(({ name, changes }) => {
      const longer = changes.length > lines.length ? changes : lines;
      const at = longer.findIndex((_, at) => changes[at] !== lines[at]);
      return at < 0 ? [] : [`${name} was given "${changes[at]}" where the log has "${lines[at]}"`];
    }),
  ];
}

/** The apps must have stopped writing, and have followed the log to its end. */
export async function verify(db: Datastore, apps: readonly App[]): Promise<Findings> {
  const accounts = await db.query(Account).all();
  const transfers = await db.query(Transfer).all();
  const tickets = await db.query(Ticket).all();
  const keys = [...accounts, ...transfers, ...tickets].map(({ key }) => String(key));
  const stored = new Set([...transfers, ...tickets].map(({ token }) => token));
  const ticketIds = new Map(tickets.map(({ token, id }) => [token, id]));

  const calls = apps.flatMap((app) => app.calls);
  const writes = calls.filter(({ action }) => action === "transfer" || action === "ticket");
  const allocated = calls.flatMap(({ action, ids = [] }) => (action === "allocate" ? ids : []));
  const given = new Set(calls.flatMap(({ action, token }) => (action === "ticket" ? [token] : [])));
  // A ticket has its id even if its call never said so.
  const unreported = tickets.filter(({ token }) => !given.has(token)).map(({ id }) => id);
  const taken = writes.flatMap(({ token, ids }) => ids ?? ticketIds.get(token) ?? []);

  return {
    "No acknowledged write is lost": writes
      .filter(({ error, token, ids }) => !error && (!stored.has(token) || ticketIds.get(token) !== ids?.[0]))
      .map(({ action, token }) => `${action} "${token}"`),
    "No failed write is stored, unless it said OUTCOME_UNKNOWN": writes
      .filter(({ error, token }) => error && error.code !== "OUTCOME_UNKNOWN" && stored.has(token))
      .map(({ action, token, error }) => `${action} "${token}": ${error?.message}`),
    "No write is stored twice": repeated(tickets.map(({ token }) => token)),
    "The total is conserved, and each balance matches its transfers": moneyProblems(accounts, transfers),
    "No id is given twice": repeated([...allocated, ...taken, ...unreported]).map(String),
    "Each follower is given every change once, in order": logProblems(await readLog(db), keys, apps),
    [`Every failure is one of ${EXPECTED_CODES.join(", ")}`]: calls
      .filter(({ error }) => error && !EXPECTED_CODES.includes(error.code))
      .map(({ action, error }) => `${action}: ${error?.code}: ${error?.message}`),
    [`No call hangs for ${CALL_LIMIT / 1000} s`]: apps.flatMap(({ name, hung }) =>
      hung.map((action) => `${action} in ${name}`),
    ),
  };
}
