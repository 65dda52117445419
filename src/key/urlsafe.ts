import { isReference, readReference, readV1Key, writeReference } from "./key-messages.js";
import { invalidKey, type KeyParts } from "./key-parts.js";
import { isKeyText, readKeyText } from "./protobuf-text.js";

export function writeUrlsafe(key: KeyParts): string {
  const { buffer, byteOffset, length } = writeReference(key);
  return Buffer.from(buffer, byteOffset, length).toString("base64url");
}

/** Reads any of the three formats that Google's libraries write. Throws on anything else. */
export function readUrlsafe(text: string): KeyParts {
  if (text === "") throw invalidKey("It is empty.");
  if (isKeyText(text)) return readKeyText(text);
  const bytes = decodeBase64url(text);
  return isReference(bytes) ? readReference(bytes) : readV1Key(bytes);
}

/** Node's decoder skips what it does not understand, so the text must be what its bytes encode to. */
function decodeBase64url(text: string): Buffer {
  const bytes = Buffer.from(text, "base64url");
  const bare = bytes.toString("base64url");
  if (text === bare || text === bare.padEnd(Math.ceil(bare.length / 4) * 4, "=")) return bytes;
  throw invalidKey("It is not base64url, or it is cut short.");
}
