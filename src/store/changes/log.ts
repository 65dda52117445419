/** Turning the change log on and off, reading it, and trimming it. */
import { isDeepStrictEqual } from "node:util";
import { asBuffer, fromByteString, prefixRange, type Range } from "../../codec/byte-string.js";
import { TABLE } from "../../codec/row-keys.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Commit, Reader, Row } from "../../engine/engine.js";
import { decodeSequence, encodeSequence, logRow } from "../../engine/log-rows.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { DatastoreError } from "../../errors.js";
import { Catalog, type Retention } from "../catalog/catalog.js";
import type { Store } from "../store.js";
import { decodeChange, timeOfChange, type ChangeEntry } from "./entry.js";

export interface LoggedChange extends ChangeEntry {
  readonly offset: number;
}

/** The size of the log up to some offset, so that trimming need measure only what is new. */
interface Tally {
  readonly through: number;
  readonly bytes: number;
}

const TALLY_ROW = `${TABLE.meta}changes`;

const READ_CHUNK = 100;

/** How often a follower looks for other processes' commits, in milliseconds. */
const POLL = 50;

/** With no retention the log is turned off and erased. */
export async function configureChanges(store: Store, changes: Retention | undefined): Promise<void> {
  for (;;) {
    const catalog = await store.catalogIn(store.connection);
    // Erasing is a step of its own, so that it is finished here even if an earlier attempt was killed.
    if (!catalog.data.changes) await trimChanges(store);
    if (isDeepStrictEqual(catalog.data.changes, changes)) return;
    const { checks, writes } = catalog.data.changes ? { checks: [], writes: [] } : await skipUnlogged(store);
    await store.commitRows({
      checks: [catalog.check, ...checks],
      writes: [Catalog.of({ ...catalog.data, changes }).write, ...writes],
    });
  }
}

/** Leaves an offset unused for the writes made while the log was off, so that no reader steps over them unawares. */
function skipUnlogged(store: Store): Promise<Commit> {
  return store.withSnapshot(async (snapshot) => {
    const entities = prefixRange(TABLE.entities);
    const last = await lastOffset(snapshot);
    return last === 0 && (await snapshot.scan(entities, { limit: 1 })).length === 0
      ? { checks: [rangeCheck(entities, [])], writes: [] }
      : { checks: [], writes: [{ key: TABLE.changes, value: encodeSequence(last + 1) }] };
  });
}

/** The offset of the latest change, or 0. */
export async function lastOffset(reader: Pick<Reader, "get">): Promise<number> {
  const [head] = await reader.get([TABLE.changes]);
  return decodeSequence(head);
}

/**
 * Every change after an offset, in batches, and then each new one. It ends when `signal` aborts or the store closes.
 * @param after Without it, from the oldest change that is kept.
 */
export async function* followChanges(
  store: Store,
  after: number | undefined,
  signal?: AbortSignal,
): AsyncGenerator<LoggedChange[]> {
  let wake = (): void => {};
  let woken: boolean;
  const notify = (): void => ((woken = true), wake());
  signal?.addEventListener("abort", notify);
  const unsubscribe = store.onCommit(notify);
  try {
    let offset = await store.lifetime.during(async () => after ?? offsetBeforeOldest(store));
    while (!signal?.aborted && !store.lifetime.ended) {
      woken = false;
      const changes = await store.lifetime.during(() => readChanges(store, offset));
      if (changes.length > 0) {
        offset += changes.length;
        yield changes;
      } else if (!woken) {
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, POLL);
          wake = () => (clearTimeout(timer), resolve());
        });
      }
    }
  } finally {
    unsubscribe();
    signal?.removeEventListener("abort", notify);
  }
}

/** Where a reader that names no offset starts: before the oldest change that is kept. */
async function offsetBeforeOldest(store: Store): Promise<number> {
  return store.withSnapshot(async (snapshot) => {
    const [oldest] = await snapshot.scan(entriesAfter(0), { limit: 1 });
    return oldest ? offsetOf(oldest) - 1 : lastOffset(snapshot);
  });
}

/** Erases the entries that the retention no longer covers, and returns how many. */
export async function trimChanges(store: Store): Promise<number> {
  const reader = store.latest;
  const catalog = await store.catalogIn(reader);
  const { age = Infinity, bytes: allowed = Infinity } = catalog.data.changes ?? { bytes: 0 };
  let [saved] = await reader.get([TALLY_ROW]);
  let { through, bytes } = saved
    ? (JSON.parse(asBuffer(saved).toString()) as Tally)
    : { through: 0, bytes: 0 };
  const measured = through;
  for await (const rows of scanChunks(reader, entriesBetween(through, await lastOffset(reader)))) {
    through = offsetOf(rows.at(-1)!);
    bytes += sizeOf(rows);
  }

  const oldestKept = Math.trunc(store.now()) - age;
  let trimmed = 0;
  for await (const rows of scanChunks(reader, entriesBetween(0, through))) {
    const keptAt = rows.findIndex((row) => {
      if (bytes <= allowed && timeOfChange(row.value) >= oldestKept) return true;
      bytes -= sizeOf([row]);
      return false;
    });
    const dropped = keptAt < 0 ? rows : rows.slice(0, keptAt);
    if (dropped.length === 0 && through === measured) break;
    const tally = Buffer.from(JSON.stringify({ through, bytes } satisfies Tally));
    const writes = [
      ...dropped.map(({ key }) => ({ key, value: undefined })),
      { key: TALLY_ROW, value: tally },
    ];
    // If this fails, another process is trimming.
    if (await store.commitRows({ checks: [catalog.check, { key: TALLY_ROW, prefix: saved }], writes })) break;
    saved = tally;
    trimmed += dropped.length;
    if (keptAt >= 0 || store.lifetime.ended) break;
  }
  return trimmed;
}

function entriesBetween(after: number, through: number): Range {
  return { start: logRow(TABLE.changes, after + 1), end: logRow(TABLE.changes, through + 1) };
}

export function entriesAfter(offset: number): Range {
  return { start: logRow(TABLE.changes, offset + 1), end: prefixRange(TABLE.changes).end };
}

export function offsetOf({ key }: Row): number {
  return decodeSequence(fromByteString(key.slice(TABLE.changes.length)));
}

async function readChanges(store: Store, after: number): Promise<LoggedChange[]> {
  const [catalog, last] = await Promise.all([
    store.catalogIn(store.connection),
    lastOffset(store.connection),
  ]);
  if (!catalog.data.changes) {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      "The change log is off. Turn it on with Datastore.open({ changes: { retain } }).",
    );
  }
  if (after > last) {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `The change log ends at offset ${last}, so ${after} is not from this database.`,
    );
  }
  if (after === last) return [];
  // The extra row tells whether the one before it ends a commit.
  const rows = await store.withSnapshot((snapshot) =>
    snapshot.scan(entriesAfter(after), { limit: READ_CHUNK + 1 }),
  );
  const changes: LoggedChange[] = [];
  for (const [i, row] of rows.slice(0, READ_CHUNK).entries()) {
    const offset = after + 1 + i;
    // Deliver what is sound before reporting what is not.
    if (offsetOf(row) !== offset || (i > 0 && Number.isNaN(timeOfChange(row.value)))) break;
    changes.push({ ...decodeChange(offset, row.value, rows[i + 1]?.value), offset });
  }
  if (changes.length > 0) return changes;
  const message = `The change after offset ${after} is not in the log: it was trimmed, or made while the log was off. Read the data afresh, and follow from lastChangeOffset().`;
  throw new DatastoreError("CHANGES_TRIMMED", message);
}

function sizeOf(rows: readonly Row[]): number {
  return rows.reduce((sum, { key, value }) => sum + key.length + value.length, 0);
}
