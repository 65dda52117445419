/**
 * Writes the earliest sealed generation into the tree, in key order, and then moves the fence past it.
 *
 * A fold needs no lock and need not be atomic. Until the fence moves, readers and recovery lay the whole generation over
 * whatever part of it the tree has. Each part is written only if the fence has not moved, so any number of processes can
 * fold at once.
 */
import { setImmediate } from "node:timers/promises";
import { justAfter, LAST } from "../../codec/byte-string.js";
import { CATALOG_ROW, LOG_ROW } from "../../codec/row-keys.js";
import { keyCheckHolds } from "../checks.js";
import { MAX_KEY_BYTES, type Write } from "../engine.js";
import type { Backlog } from "./backlog.js";
import { encodeLogRow, fenceWrites, unfenceWrites } from "./fence.js";
import type { Tree } from "./parts.js";

/** Handing this many rows to the tree's thread holds up the event loop for a few milliseconds. */
const CHUNK_ROWS = 3000;

const END = LAST.repeat(MAX_KEY_BYTES + 1);

export async function fold(tree: Tree, backlog: Backlog): Promise<void> {
  const unmoved = encodeLogRow(backlog.fence);
  const failures: unknown[] = [];
  const chunks: Promise<unknown>[] = [];
  for (const writes of rowsOf(backlog)) {
    chunks.push(tree.writeIf(LOG_ROW, unmoved, writes).catch((error: unknown) => failures.push(error)));
    await setImmediate();
  }
  // A chunk can fail while later ones succeed.
  await Promise.all(chunks);
  if (failures.length > 0) throw failures[0];
  await tree.writeIf(LOG_ROW, unmoved, movedFence(backlog));
}

export function foldNow(tree: Tree, backlog: Backlog): void {
  tree.transactNow((rows) => {
    if (!keyCheckHolds({ key: LOG_ROW, prefix: encodeLogRow(backlog.fence) }, rows.peek(LOG_ROW))) return;
    for (const writes of rowsOf(backlog)) rows.write(writes);
    rows.write(movedFence(backlog));
  });
}

/** A chunk at a time, and without the catalog, which is part of the fence. */
function* rowsOf({ sealed }: Backlog): Generator<Write[]> {
  for (let start = ""; ;) {
    const rows = sealed[0]!.rows.scan({ start, end: END }, { limit: CHUNK_ROWS });
    if (rows.length === 0) return;
    yield rows
      .filter(({ key }) => key !== CATALOG_ROW)
      .map(({ key, value }) => ({ key, value: value ?? undefined }));
    start = justAfter(rows.at(-1)!.key);
  }
}

function movedFence({ fence, sealed }: Backlog): Write[] {
  const { rows, next, endsLog } = sealed[0]!;
  const changed = rows.get(CATALOG_ROW);
  const moved = {
    id: fence.id,
    start: next,
    catalog: changed === undefined ? fence.catalog : (changed ?? undefined),
  };
  return endsLog ? unfenceWrites(moved) : fenceWrites(moved);
}
