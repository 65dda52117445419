import type { Snapshot } from "../../engine/engine.js";
import type { QueryReader } from "../../query/query-context.js";

/** A reader as a snapshot that someone else holds, and will release. */
export function borrowed(reader: QueryReader, unchecked = reader.unchecked): Snapshot & QueryReader {
  return {
    get: (keys) => reader.get(keys),
    scan: (range, options) => reader.scan(range, options),
    count: reader.count?.bind(reader),
    unchecked,
    release() {},
  };
}
