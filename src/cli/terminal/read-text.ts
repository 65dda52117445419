import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { DatastoreError } from "../../errors.js";

/** All of a stream, as UTF-8, or as UTF-16 after a byte-order mark, which is how PowerShell redirects. */
export async function readText(stream: Readable): Promise<string> {
  const bytes = await buffer(stream);
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new DatastoreError("INVALID_VALUE", "The input is not UTF-8 text.", { cause });
  }
}
