/**
 * The contract that an engine meets, and helpers for writing one. `Engine` itself and `DatastoreError` are in the main
 * entry.
 * @module ancestore/engine
 */
export type { Range } from "../codec/byte-string.js";
export { isKeyCheck, keyCheckHolds, rangeCheckHolds } from "./checks.js";
export type {
  Append,
  Check,
  Commit,
  Connection,
  KeyCheck,
  RangeCheck,
  Row,
  ScanOptions,
  Snapshot,
  SnapshotOptions,
  Write,
} from "./engine.js";
export { appendWrites } from "./log-rows.js";
