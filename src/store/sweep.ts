import { afterPrefix } from "../codec/byte-string.js";
import { encodeNumber, numberEnd } from "../codec/ordered-number.js";
import { isIntact } from "../codec/record.js";
import { keyOfEntityRow, TABLE } from "../codec/row-keys.js";
import { scanChunks } from "../engine/scan-chunks.js";
import type { Store } from "./store.js";

/** Erases the entities that have expired, and returns how many. It reads only their rows of the expiry index. */
export async function sweepExpired(store: Store): Promise<number> {
  const due = { start: TABLE.expiries, end: afterPrefix(TABLE.expiries + encodeNumber(store.now())) };
  let swept = 0;
  await store.withSnapshot(async (snapshot) => {
    for await (const chunk of scanChunks(snapshot, due)) {
      const rows = chunk.map(({ key }) => key.slice(numberEnd(key, TABLE.expiries.length, 0)));
      const records = await snapshot.get(rows);
      const keys = rows
        .filter((_, i) => records[i] && isIntact(records[i]))
        .map((row) => keyOfEntityRow(row));
      // An expired entity shows as absent, so keeping what shows erases it, and spares one that was written since.
      const left = await store.write(keys.map((key) => ({ key, change: (current) => current })));
      swept += left.filter((entity) => !entity).length;
      if (store.lifetime.ended) return;
    }
  });
  return swept;
}
