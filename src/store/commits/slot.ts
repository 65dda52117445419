import type { ByteString } from "../../codec/byte-string.js";
import { decodeRecord, isIntact, RECORD_IDENTITY_BYTES, type StoredEntity } from "../../codec/record.js";
import type { KeyCheck } from "../../engine/engine.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { Key } from "../../key/key.js";
import { carryAnnotations } from "../../value/annotated.js";
import type { Draft } from "./mutation.js";

/** One key's passage through a batch, which may mention it more than once. */
export interface Slot {
  readonly key: Key;
  readonly stored: Uint8Array | undefined;
  /** As stored, even if it has expired. */
  readonly before: StoredEntity | undefined;
  after: StoredEntity | undefined;
}

export function recordCheck(row: ByteString, stored: Uint8Array | undefined): KeyCheck {
  return { key: row, prefix: stored?.subarray(0, RECORD_IDENTITY_BYTES) };
}

/** @param isPlainDelete It alone may meet a damaged record. */
export function openSlot(key: Key, stored: Uint8Array | undefined, isPlainDelete = false): Slot {
  const before = stored && (!isPlainDelete || isIntact(stored)) ? decodeRecord(key, stored) : undefined;
  return { key, stored, before, after: before };
}

let lastStamp = 0;

/** Microseconds by the real clock, since an injected one may stand still, and always above the stamp it replaces. */
export function nextStamp(replaced = 0): number {
  lastStamp = Math.max(lastStamp + 1, Date.now() * 1000);
  return Math.max(lastStamp, replaced + 1);
}

export function nextEntity(
  key: Key,
  isNewId: boolean,
  draft: Draft,
  current: StoredEntity | undefined,
  replaced: StoredEntity | undefined,
  layout: KindLayout,
): StoredEntity {
  const carry = current?.annotated === true && !draft.exact;
  const properties = carry ? carryAnnotations(current.properties, draft.properties) : draft.properties;
  const stamp = nextStamp(replaced?.stamp);
  const expiresAt = layout.expiryOf({ key, properties });
  const annotated = carry || draft.exact === true;
  return {
    key,
    properties,
    stamp,
    created: current?.created ?? stamp,
    expiresAt,
    bigintId: draft.bigintId ?? false,
    automaticId: isNewId || replaced?.automaticId === true,
    annotated,
  };
}
