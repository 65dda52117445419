/** A text index has a posting for each term of an entity, and one row for the entity's length. */
import { asBuffer, type ByteString } from "../../codec/byte-string.js";
import { encodePath } from "../../codec/ordered-path.js";
import { encodeText } from "../../codec/ordered-text.js";
import type { Row } from "../../engine/engine.js";
import type { Key } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { valuesAt, type Indexable, type Indexed } from "../values-at.js";
import { searchPrefix, type Numbered, type TextDefinition } from "./search-index.js";
import { wordsOf, type Word } from "./words.js";

/** A row keeps this many bytes of a term. A search reads the entity to learn the rest. */
export const TERM_BYTES = 64;

/** What an entity has of one term. */
export interface Posting {
  readonly path: ByteString;
  /** How often the term occurs, each time by the weight of its property. */
  frequency: number;
  /** How many words the entity has in all. */
  readonly length: number;
  readonly expiresAt: number | undefined;
}

/** One string of a searched property. */
export interface Text {
  readonly property: string;
  readonly weight: number;
  /** Its position among the property's values. */
  readonly item: number;
  readonly text: string;
}

export function textsOf({ fields }: TextDefinition, entity: Indexable): Text[] {
  return fields.flatMap(({ property, weight }) =>
    valuesAt(entity, property, true).flatMap((text, item) =>
      typeof text === "string" ? { property, weight, item, text } : [],
    ),
  );
}

/** One character of a script without spaces says little, so each two in a row are a term as well. */
export function pairAt(words: readonly Word[], at: number): string | undefined {
  const second = words[at + 1];
  return second?.unspaced && words[at]!.unspaced ? words[at]!.text + second.text : undefined;
}

/** What the postings of all the terms that start so start with. A zero then ends the term, and a path follows. */
export function termBytes(term: string): ByteString {
  return encodeText(term).slice(0, -1).slice(0, TERM_BYTES);
}

/** It stands where the postings of the empty term would. */
export function lengthRow(index: Numbered<TextDefinition>, key: Key): ByteString {
  return `${searchPrefix(index, key.namespace)}\0${encodePath(key)}`;
}

export function textRows(index: Numbered<TextDefinition>, entity: Indexed): Row[] {
  const { key, expiresAt } = entity;
  const frequencies = new Map<ByteString, number>();
  const count = (term: string | undefined, weight: number): void => {
    if (term === undefined) return;
    const name = termBytes(term);
    frequencies.set(name, (frequencies.get(name) ?? 0) + weight);
  };
  let length = 0;
  for (const { text, weight } of textsOf(index, entity)) {
    const words = wordsOf(text);
    length += words.length;
    for (let at = 0; at < words.length; at++) {
      count(words[at]!.text, weight);
      count(pairAt(words, at), weight);
    }
  }
  if (length === 0) return [];
  if (frequencies.size > LIMITS.termsPerEntity) {
    const problem = `${key.toString()} has too much text to index`;
    throw limitExceeded(problem, frequencies.size, "distinct words", LIMITS.termsPerEntity);
  }

  const [prefix, ending] = [searchPrefix(index, key.namespace), `\0${encodePath(key)}`];
  const values = new Map<number, Uint8Array>();
  const rows: Row[] = [{ key: lengthRow(index, key), value: encodePosting(0, length, undefined) }];
  for (const [term, frequency] of frequencies) {
    let value = values.get(frequency);
    if (!value) values.set(frequency, (value = encodePosting(frequency, length, expiresAt)));
    rows.push({ key: prefix + term + ending, value });
  }
  return rows;
}

export function decodePosting(path: ByteString, value: Uint8Array): Posting {
  const bytes = asBuffer(value);
  return {
    path,
    frequency: bytes.readFloatBE(4),
    length: bytes.readUInt32BE(0),
    expiresAt: bytes.length > 8 ? bytes.readDoubleBE(8) : undefined,
  };
}

function encodePosting(frequency: number, length: number, expiresAt: number | undefined): Uint8Array {
  const bytes = Buffer.allocUnsafe(expiresAt === undefined ? 8 : 16);
  bytes.writeUInt32BE(length, 0);
  bytes.writeFloatBE(frequency, 4);
  if (expiresAt !== undefined) bytes.writeDoubleBE(expiresAt, 8);
  return bytes;
}
