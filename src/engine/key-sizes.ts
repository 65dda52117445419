import type { ByteString } from "../codec/byte-string.js";
import { DatastoreError } from "../errors.js";
import { limitExceeded } from "../limits.js";
import { isKeyCheck } from "./checks.js";
import { MAX_KEY_BYTES, type Commit } from "./engine.js";
import { logRow } from "./log-rows.js";

/**
 * Refuses a commit that would fail halfway. LMDB keeps what was written before a throw, so such a commit must not
 * reach a transaction, least of all one that it shares with others.
 */
export function checkKeySizes({ checks, writes, append }: Commit): void {
  for (const check of checks) {
    if (isKeyCheck(check)) checkKey(check.key);
    else [check.range.start, check.range.end].forEach(checkBound);
  }
  for (const { key } of writes) checkKey(key);
  if (append) [append.log, logRow(append.log, 1)].forEach(checkKey);
}

function checkKey(key: ByteString): void {
  if (key === "")
    throw new DatastoreError("LIMIT_EXCEEDED", "A row key is empty, and needs at least 1 byte.");
  checkBound(key);
}

function checkBound({ length }: ByteString): void {
  if (length > MAX_KEY_BYTES) throw limitExceeded("A row key is too long", length, "bytes", MAX_KEY_BYTES);
}
