/**
 * A key's path in an encoding that orders as `Key.compare` does. An element is its kind, a tag and its id.
 * A parent's encoding is a prefix of its descendants' and of no other key's, so a subtree is one range.
 */
import type { KeyId } from "../key/key-parts.js";
import { trustedKey, type Key, type Partition } from "../key/key.js";
import { invert, type ByteString } from "./byte-string.js";
import { decodeText, encodeText } from "./ordered-text.js";

/** An integer's tag is this plus its length in bytes, or minus for a negative one. Alone it means "no id". */
const ZERO = 0x10;
const NAME = 0x20;

export function encodePath(key: Key): ByteString {
  const element = encodeText(key.kind) + encodeId(key.id);
  return key.parent ? encodePath(key.parent) + element : element;
}

export function decodePath(path: ByteString, partition: Partition): Key<never> {
  let key: Key<never> | undefined;
  let start = 0;
  do {
    const tagAt = path.indexOf("\0", start) + 1;
    const end = elementEnd(path, start);
    key = trustedKey(partition, key, decodeText(path.slice(start, tagAt - 1)), decodeId(path, tagAt, end));
    start = end;
  } while (start < path.length);
  return key;
}

/** Decodes many paths. The results of a query tend to be siblings, which then share their parent's key and their kind. */
export class PathDecoder {
  #last: Key | undefined;
  /** The last path, up to its id. */
  #stem: ByteString = "";

  constructor(private readonly partition: Partition) {}

  decode(path: ByteString): Key<never> {
    const last = this.#last;
    const tagAt = this.#stem.length;
    if (last && path.startsWith(this.#stem) && idEnd(path, tagAt) === path.length)
      return trustedKey(this.partition, last.parent, last.kind, decodeId(path, tagAt, path.length));
    const key = decodePath(path, this.partition);
    this.#last = key;
    this.#stem = path.slice(0, -encodeId(key.id).length);
    return key;
  }
}

/** Where the element that begins at `start` ends. Always past `start`, even in damaged bytes. */
export function elementEnd(path: ByteString, start: number): number {
  const tagAt = path.indexOf("\0", start) + 1;
  if (tagAt === 0 || tagAt === path.length) return Math.max(path.length, start + 1);
  return idEnd(path, tagAt);
}

export function idEnd(path: ByteString, tagAt: number): number {
  const tag = path.charCodeAt(tagAt);
  return tag === NAME ? path.indexOf("\0", tagAt) + 1 || path.length : tagAt + 1 + Math.abs(tag - ZERO);
}

/** The path itself and the path of each ancestor. */
export function lineage(path: ByteString): ByteString[] {
  const paths: ByteString[] = [];
  for (let end = 0; end < path.length;) paths.push(path.slice(0, (end = elementEnd(path, end))));
  return paths;
}

export function encodeId(id: KeyId | undefined): ByteString {
  if (typeof id === "string") return String.fromCharCode(NAME) + encodeText(id);
  let digits = "";
  if (typeof id === "bigint") {
    for (let rest = id < 0 ? -id : id; rest > 0; rest >>= 8n)
      digits = String.fromCharCode(Number(rest & 255n)) + digits;
  } else {
    for (let rest = Math.abs(id ?? 0); rest > 0; rest = Math.floor(rest / 256)) {
      digits = String.fromCharCode(rest % 256) + digits;
    }
  }
  return id !== undefined && id < 0
    ? String.fromCharCode(ZERO - digits.length) + invert(digits)
    : String.fromCharCode(ZERO + digits.length) + digits;
}

function decodeId(path: ByteString, tagAt: number, end: number): KeyId | undefined {
  const tag = path.charCodeAt(tagAt);
  if (tag === NAME) return decodeText(path.slice(tagAt + 1, end - 1));
  if (tag === ZERO) return undefined;
  const mask = tag < ZERO ? 0xff : 0;
  let magnitude = 0;
  for (let at = tagAt + 1; at < end; at++) magnitude = magnitude * 256 + (path.charCodeAt(at) ^ mask);
  if (Number.isSafeInteger(magnitude)) return mask ? -magnitude : magnitude;
  let exact = 0n;
  for (let at = tagAt + 1; at < end; at++) exact = (exact << 8n) | BigInt(path.charCodeAt(at) ^ mask);
  return mask ? -exact : exact;
}
