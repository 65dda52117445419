import type { Reader } from "../../engine/engine.js";
import type { Store } from "../store.js";

/**
 * A reader that holds no snapshot between reads, for a job that erases as it goes.
 * Under one long snapshot the engine could reuse none of the space freed, and reclaiming would grow the file.
 */
export function latestRows(store: Store): Reader {
  return {
    get: (keys) => store.connection.get(keys),
    scan: (range, options) => store.withSnapshot((snapshot) => snapshot.scan(range, options)),
  };
}
