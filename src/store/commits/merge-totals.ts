/** Merges the rows of differences that writers add to a text index's totals, so that a search has few to read. */
import { justAfter, prefixRange, type ByteString } from "../../codec/byte-string.js";
import { TOTALS_PREFIX } from "../../codec/row-keys.js";
import type { Commit, Reader, Row, Write } from "../../engine/engine.js";
import { prefixOfTotals, sumOf, totalsRows } from "../../indexes/search/totals.js";

interface Target {
  readonly latest: Reader;
  commitRows(commit: Commit): Promise<unknown>;
}

/** One new row in this many starts a merge. Going by chance serves a process that writes once as well as any other. */
const ROWS_PER_MERGE = 32;

const CHUNK = 1000;

/** The totals that these writes add to, and that are now due. A row's name is random. */
export function dueTotals(writes: readonly Write[]): Set<ByteString> {
  const due = writes.filter(
    ({ key }) => key.startsWith(TOTALS_PREFIX) && key.charCodeAt(key.length - 1) % ROWS_PER_MERGE === 0,
  );
  return new Set(due.map(({ key }) => prefixOfTotals(key)));
}

/** Rows that another process merges first are left to it. */
export async function mergeTotals(store: Target, prefix: ByteString = TOTALS_PREFIX): Promise<void> {
  const merge = async (rows: readonly Row[]): Promise<void> => {
    if (rows.length < 2) return;
    const erasures = rows.map(({ key }) => ({ key, value: undefined }));
    await store.commitRows({
      checks: rows.map(({ key, value }) => ({ key, prefix: value })),
      writes: [...erasures, ...totalsRows(prefixOfTotals(rows[0]!.key), sumOf(rows))],
    });
  };
  const group: Row[] = [];
  // It does not yield to the event loop, which a loop of writes on an engine in memory never reaches.
  for (let range = prefixRange(prefix); ;) {
    const rows = await store.latest.scan(range, { limit: CHUNK });
    for (const row of rows) {
      if (group[0] && prefixOfTotals(group[0].key) !== prefixOfTotals(row.key)) await merge(group.splice(0));
      group.push(row);
    }
    if (rows.length < CHUNK) return merge(group);
    range = { start: justAfter(rows.at(-1)!.key), end: range.end };
  }
}
