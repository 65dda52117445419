/** What is kept in the cache. All of it is text, since Keyv alters dates and bytes and cannot hold a bigint. */
import { createHash, randomUUID } from "node:crypto";
import { crc32 } from "node:zlib";
import { asBuffer, digest, fromByteString, type ByteString } from "../codec/byte-string.js";

/** In the token entry while a write is under way. */
export const LOCK = "lock";

/** In the token entry after a write that could not delete it. It counts as no token. */
export const RELEASED = "released";

/** Keeps names within the 250 characters of Memcached. */
const LONGEST_ROW = 100;
const ABSENT = "!";

export interface EntryNames {
  readonly token: string;
  readonly value: string;
}

export interface ValueEntry {
  readonly token: string;
  readonly origin: string | undefined;
  readonly row: Uint8Array | undefined;
}

export function entryNames(databaseId: string, row: ByteString): EntryNames {
  const name = fromByteString(row.length > LONGEST_ROW ? `\0${digest(row)}` : row).toString("base64url");
  return { token: `ancestore:${databaseId}:t:${name}`, value: `ancestore:${databaseId}:v:${name}` };
}

export function freshToken(): string {
  return randomUUID();
}

/** Garbage must not pass for a token: it could come back, and with it a value read long before. */
export function isToken(entry: unknown): entry is string {
  return typeof entry === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(entry);
}

/**
 * Where a value was read: in which copy of the database, and during which run of the cache. Only a reader with the same
 * origin trusts it. Tokens have none, so every writer invalidates for all.
 */
export function originOf(location: string, run: string): string {
  return createHash("sha256").update(`${location} ${run}`).digest().toString("base64url", 0, 9);
}

/** `token.checksum.payload.origin`. The checksum covers the entry's name, so that one row's value cannot pass for another's. */
export function encodeEntry(
  name: string,
  token: string,
  origin: string,
  row: Uint8Array | undefined,
): string {
  const payload = row ? asBuffer(row).toString("base64") : ABSENT;
  return `${token}.${crc32(name + payload)}.${payload}.${origin}`;
}

export function decodeEntry(name: string, entry: unknown): ValueEntry | "garbage" {
  const [token, checksum, payload, origin] = typeof entry === "string" ? entry.split(".") : [];
  if (token === undefined || payload === undefined || checksum !== String(crc32(name + payload)))
    return "garbage";
  return { token, origin, row: payload === ABSENT ? undefined : Buffer.from(payload, "base64") };
}
