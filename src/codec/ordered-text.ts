/**
 * Text and bytes in an encoding that keeps their order and marks its own end.
 * Byte 0 ends it, so within it 0 is written as 1 1, and 1 as 1 2.
 */
import { fromByteString, type ByteString } from "./byte-string.js";

export function encodeText(text: string): ByteString {
  return isPlainAscii(text) ? `${text}\0` : encodeBytes(Buffer.from(text).toString("latin1"));
}

export function encodeBytes(bytes: ByteString): ByteString {
  return `${escapeNul(bytes)}\0`;
}

/** @param body An encoding without its terminator. */
export function decodeText(body: ByteString): string {
  return isPlainAscii(body) ? body : fromByteString(unescapeNul(body)).toString();
}

export function escapeNul(units: string): string {
  if (!units.includes("\0") && !units.includes("\x01")) return units;
  return units.replaceAll("\x01", "\x01\x02").replaceAll("\0", "\x01\x01");
}

export function unescapeNul(escaped: string): string {
  // eslint-disable-next-line no-control-regex -- the escapes are control bytes
  return escaped.replace(/\x01(.)/gs, (_, next) => (next === "\x01" ? "\0" : "\x01"));
}

/** Such text is its own encoding. */
function isPlainAscii(text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 2 || unit > 0x7f) return false;
  }
  return true;
}
