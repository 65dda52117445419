/** The limits on one atomic write. */
import type { Write } from "../../engine/engine.js";
import { limitExceeded, LIMITS } from "../../limits.js";

export function checkEntityCount(count: number): void {
  if (count > LIMITS.entitiesPerWrite)
    throw limitExceeded("The write is too large", count, "entities", LIMITS.entitiesPerWrite);
}

export function checkWriteSize(bytes: number): void {
  if (bytes > LIMITS.bytesPerWrite)
    throw limitExceeded("The write is too large", bytes, "bytes", LIMITS.bytesPerWrite);
}

export function sizeOf(writes: readonly Write[], from = 0): number {
  let size = 0;
  for (let i = from; i < writes.length; i++) size += writes[i]!.key.length + (writes[i]!.value?.length ?? 0);
  return size;
}
