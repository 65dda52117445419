import { afterPrefix } from "../../codec/byte-string.js";
import { encodeNumber, numberEnd } from "../../codec/ordered-number.js";
import { isIntact } from "../../codec/record.js";
import { keyOfEntityRow, TABLE } from "../../codec/row-keys.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { hasCode } from "../../errors.js";
import type { Key } from "../../key/key.js";
import type { Store } from "../store.js";

/** Erases the entities that have expired, and returns how many. It reads only their rows of the expiry index. */
export async function sweepExpired(store: Store): Promise<number> {
  const due = { start: TABLE.expiries, end: afterPrefix(TABLE.expiries + encodeNumber(store.now())) };
  const reader = store.latest;
  let swept = 0;
  for await (const chunk of scanChunks(reader, due)) {
    // Damaged rows and records are left for `check` to report, and must not hold up the rest.
    const rows = chunk
      .map(({ key }) => key.slice(numberEnd(key, TABLE.expiries.length, 0)))
      .filter((row) => row.startsWith(TABLE.entities));
    const records = await reader.get(rows);
    const keys = rows.filter((_, i) => records[i] && isIntact(records[i])).map((row) => keyOfEntityRow(row));
    swept += await erase(store, keys);
    if (store.lifetime.ended) break;
  }
  return swept;
}

/** A batch with too many index rows for one write is halved. */
async function erase(store: Store, keys: readonly Key[]): Promise<number> {
  try {
    // An expired entity shows as absent, so keeping what shows erases it, and spares one that was written since.
    const left = await store.write(keys.map((key) => ({ key, change: (current) => current })));
    return left.filter((entity) => !entity).length;
  } catch (error) {
    if (keys.length === 1 || !hasCode(error, "LIMIT_EXCEEDED")) throw error;
    const half = keys.length >> 1;
    return (await erase(store, keys.slice(0, half))) + (await erase(store, keys.slice(half)));
  }
}
