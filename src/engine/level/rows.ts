/** Rows as classic-level reads them. */
import { fromByteString, toByteString, type ByteString, type Range } from "../../codec/byte-string.js";
import type { DatastoreError } from "../../errors.js";
import type { Row, ScanOptions, Snapshot } from "../engine.js";
import type { Level } from "./database.js";
import { levelFailure, lostSnapshot } from "./failures.js";

type LevelSnapshot = ReturnType<Level["snapshot"]>;

/** Up to this many keys are read on the main thread, which is quicker than a trip to the thread pool. */
const FEW_KEYS = 64;

/** The most that one trip to the thread pool brings back. */
const CHUNK_BYTES = 1024 * 1024;

export function snapshotOf(level: Level): Snapshot {
  let snapshot: LevelSnapshot;
  try {
    snapshot = level.snapshot();
  } catch (error) {
    throw readFailure(level, error);
  }
  return {
    get: (keys) => getRows(level, keys, snapshot),
    scan: (range, options) => scanRows(level, range, options, snapshot),
    count: (range, enough = Infinity) => countRows(level, range, enough, snapshot),
    release: () => void snapshot.close().catch(() => {}),
  };
}

export async function getRows(
  level: Level,
  keys: readonly ByteString[],
  snapshot?: LevelSnapshot,
): Promise<(Uint8Array | undefined)[]> {
  try {
    if (keys.length === 1 || (snapshot && keys.length <= FEW_KEYS)) {
      // With the encodings named, the options are not copied for each key.
      const options = snapshot && { snapshot, keyEncoding: "buffer", valueEncoding: "buffer" };
      return keys.map((key) => level.getSync(fromByteString(key), options!));
    }
    return await level.getMany(keys.map(fromByteString), { snapshot });
  } catch (error) {
    throw readFailure(level, error, snapshot);
  }
}

export async function scanRows(
  level: Level,
  range: Range,
  { limit, reverse = false }: ScanOptions,
  snapshot?: LevelSnapshot,
): Promise<Row[]> {
  if (range.start >= range.end || limit === 0) return [];
  try {
    const entries = await level.iterator({ ...iterating(range), limit, reverse, snapshot }).all();
    return entries.map(([key, value]) => ({ key: toByteString(key), value }));
  } catch (error) {
    throw readFailure(level, error, snapshot);
  }
}

async function countRows(
  level: Level,
  range: Range,
  enough: number,
  snapshot: LevelSnapshot,
): Promise<number> {
  if (range.start >= range.end) return 0;
  try {
    // An index row's value is empty, and an empty string costs far less to make than a buffer for its key.
    const rows = level.values({ ...iterating(range), snapshot, valueEncoding: "utf8" });
    let count = 0;
    for (let more = 1; more > 0 && count < enough; count += more) more = (await rows.nextv(4096)).length;
    await rows.close();
    return count;
  } catch (error) {
    throw readFailure(level, error, snapshot);
  }
}

function readFailure(level: Level, cause: unknown, snapshot?: LevelSnapshot): DatastoreError {
  if (snapshot && level.status !== "open") return lostSnapshot(level.location, cause);
  return levelFailure("read", level.location, cause);
}

function iterating({ start, end }: Range): { gte: Buffer; lt: Buffer; highWaterMarkBytes: number } {
  return { gte: fromByteString(start || "\0"), lt: fromByteString(end), highWaterMarkBytes: CHUNK_BYTES };
}
