import { DatastoreError } from "./errors.js";

const MiB = 1024 * 1024;

/** The same on every engine, so that data which fits one fits all. */
export const LIMITS = {
  /** Namespace and path, encoded. A 1,500-byte name fits, and its index rows stay within LMDB's 1,978. */
  keyBytes: 1600,
  pathDepth: 100,
  entityBytes: 4 * MiB,
  nesting: 20,
  indexRowsPerEntity: 20_000,
  /** In a text index. */
  termsPerEntity: 200_000,
  termsPerSearch: 32,
  termsPerPrefix: 2000,
  leastWeight: 0.001,
  greatestWeight: 1000,
  vectorDimensions: 16_384,
  entitiesPerWrite: 100_000,
  bytesPerWrite: 256 * MiB,
  valuesPerIn: 1000,
  conditionsPerQuery: 1000,
  filterNesting: 32,
  /** What one query may hold in order to sort, or to remember distinct values. */
  sortBytes: 64 * MiB,
} as const;

/** For example: "/Post:7 is too large: 5,000,000 bytes, and the limit is 4,194,304." */
export function limitExceeded(problem: string, actual: number, unit: string, limit: number): DatastoreError {
  const [found, allowed] = [actual, limit].map((count) => count.toLocaleString("en-US"));
  return new DatastoreError("LIMIT_EXCEEDED", `${problem}: ${found} ${unit}, and the limit is ${allowed}.`);
}
