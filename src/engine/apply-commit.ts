import type { ByteString, Range } from "../codec/byte-string.js";
import { isKeyCheck, keyCheckHolds, rangeCheckHolds } from "./checks.js";
import type { Check, Commit, Row, ScanOptions, Write } from "./engine.js";
import { appendWrites } from "./log-rows.js";

/** Rows that can be read and written without yielding, and so without interleaving. */
export interface SyncRows {
  /** The result need only last until the next call. */
  peek(key: ByteString): Uint8Array | undefined;
  scan(range: Range, options: ScanOptions): Row[];
  write(writes: readonly Write[]): void;
}

/** Checks and applies a commit in one synchronous step. Returns the check that failed, if one did. */
export function applyCommit(rows: SyncRows, { checks, writes, append }: Commit): Check | undefined {
  const failed = checks.find((check) =>
    isKeyCheck(check)
      ? !keyCheckHolds(check, rows.peek(check.key))
      : !rangeCheckHolds(check, rows.scan(check.range, { limit: check.count + 1 })),
  );
  if (failed) return failed;
  rows.write(writes);
  if (append) rows.write(appendWrites(append, rows.peek(append.log)));
  return undefined;
}
