import { setImmediate } from "node:timers/promises";
import { justAfter, type Range } from "../codec/byte-string.js";
import type { Reader, Row } from "./engine.js";

const CHUNK_ROWS = 500;
const CHUNK_BYTES = 8 * 1024 * 1024;

/** Every row of a range in ascending order, a chunk at a time. The event loop runs between chunks. */
export async function* scanChunks(reader: Reader, { start, end }: Range): AsyncGenerator<Row[]> {
  for (let limit = 16; ;) {
    const rows = await reader.scan({ start, end }, { limit });
    if (rows.length > 0) yield rows;
    if (rows.length < limit) return;
    start = justAfter(rows.at(-1)!.key);
    const bytes = rows.reduce((sum, { value }) => sum + value.length, 1);
    limit = Math.min(CHUNK_ROWS, limit * 4, Math.ceil((limit * CHUNK_BYTES) / bytes));
    await setImmediate();
  }
}
