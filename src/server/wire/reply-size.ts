import { invalid } from "./status.js";

/** What gRPC clients accept unless they are told otherwise. */
const MAX_REPLY_BYTES = 4 * 1024 * 1024;

/** What the results in a reply may take. The rest is for cursors and the echoed query. */
export const REPLY_BYTES = 3.5 * 1024 * 1024;

/** A field's tag, and its length or its number. */
const FIELD_BYTES = 12;

/** For a call that cannot answer in parts. It must not take effect and then fail for its client. */
export function checkReplySize(bytes: number, items: string): void {
  if (bytes <= MAX_REPLY_BYTES) return;
  throw invalid(
    `The reply could take ${bytes.toLocaleString("en-US")} bytes, and clients accept 4 MiB. Nothing was changed. Send fewer ${items} at a time.`,
  );
}

/** At least the bytes that a message takes on the wire. */
export function sizeBound(message: unknown): number {
  if (typeof message === "string") return FIELD_BYTES + Buffer.byteLength(message);
  if (message instanceof Uint8Array) return FIELD_BYTES + message.length;
  if (typeof message !== "object" || message === null) return message === undefined ? 0 : FIELD_BYTES;
  let size = FIELD_BYTES;
  // The names count because in a map they are sent.
  for (const [name, field] of Object.entries(message))
    if (field !== undefined) size += Buffer.byteLength(name) + sizeBound(field);
  return size;
}
