/**
 * An entity as it is stored: a header, then its properties. docs/internals/storage-format.md has the layout.
 * Law: `decodeRecord(encodeRecord(r))` equals `r`, each value with the type it had.
 */
import { DatastoreError } from "../errors.js";
import type { Key } from "../key/key.js";
import type { StoredProperties, StoredValue } from "../value/annotated.js";
import { asBuffer } from "./byte-string.js";
import { checksumHolds, writeChecksum } from "./checksum.js";
import { ValueReader } from "./value-reader.js";
import { ValueWriter } from "./value-writer.js";

const FORMAT = 1;
const CRC_AT = 1;
const STAMP_AT = 5;
const FLAGS_AT = 13;
const HEADER_BYTES = 14;
const FLAG = { expires: 1, annotated: 2, bigintId: 4, automaticId: 8 };

/** A prefix this long holds the checksum and the stamp, so it tells any two writes of a key apart. */
export const RECORD_IDENTITY_BYTES = FLAGS_AT;

export interface EntityRecord {
  readonly properties: StoredProperties;
  /** When it was last written, in microseconds. It rises with each write, across a delete too. */
  readonly stamp: number;
  /** The stamp of its first write. */
  readonly created: number;
  /** In milliseconds. From then on the entity counts as absent. */
  readonly expiresAt: number | undefined;
  /** The model held the id as a bigint, which a key does not remember. */
  readonly bigintId: boolean;
  /** The id came from the kind's counter, which therefore cannot be below it. */
  readonly automaticId?: boolean;
}

export interface StoredEntity extends EntityRecord {
  readonly key: Key;
  /** Some value in `properties` is `Annotated`. */
  readonly annotated: boolean;
}

const writer = new ValueWriter();

export function encodeRecord(record: EntityRecord): Uint8Array {
  const { properties, stamp, created, expiresAt, bigintId, automaticId } = record;
  writer.reset();
  writer.count(stamp - created);
  writer.properties(properties);
  const expires = expiresAt !== undefined;
  const bytes = writer.finish(expires ? HEADER_BYTES + 8 : HEADER_BYTES);
  bytes[0] = FORMAT;
  bytes.writeDoubleBE(stamp, STAMP_AT);
  bytes[FLAGS_AT] =
    (expires ? FLAG.expires : 0) |
    (writer.annotated ? FLAG.annotated : 0) |
    (bigintId ? FLAG.bigintId : 0) |
    (automaticId ? FLAG.automaticId : 0);
  if (expires) bytes.writeDoubleBE(expiresAt, HEADER_BYTES);
  writeChecksum(bytes, CRC_AT);
  return bytes;
}

/** The result shares no memory with `record`. */
export function decodeRecord(key: Key, record: Uint8Array): DecodedEntity {
  if (!isIntact(record)) {
    const message = `The record of ${key.toString()} is damaged: its checksum does not match. Restore a backup, or delete it and run check({ repair: true }).`;
    throw new DatastoreError("CORRUPTION", message);
  }
  return new DecodedEntity(key, record);
}

/** Keeps names and values apart, as the record does, since a model's instance is filled without an object between. */
export class DecodedEntity implements StoredEntity {
  readonly stamp: number;
  readonly created: number;
  readonly expiresAt: number | undefined;
  readonly bigintId: boolean;
  readonly automaticId: boolean;
  readonly annotated: boolean;
  readonly names: readonly string[];
  readonly values: readonly (StoredValue | undefined)[];
  #properties: StoredProperties | undefined;

  constructor(
    readonly key: Key,
    /** Its checksum holds. */
    readonly record: Uint8Array,
  ) {
    const bytes = asBuffer(record);
    const flags = bytes[FLAGS_AT]!;
    const expires = (flags & FLAG.expires) !== 0;
    const reader = new ValueReader(bytes, expires ? HEADER_BYTES + 8 : HEADER_BYTES);
    this.stamp = bytes.readDoubleBE(STAMP_AT);
    this.created = this.stamp - reader.count();
    this.expiresAt = expires ? bytes.readDoubleBE(HEADER_BYTES) : undefined;
    this.bigintId = (flags & FLAG.bigintId) !== 0;
    this.automaticId = (flags & FLAG.automaticId) !== 0;
    this.annotated = (flags & FLAG.annotated) !== 0;
    this.names = reader.names();
    this.values = reader.values(this.names.length);
  }

  get properties(): StoredProperties {
    if (this.#properties) return this.#properties;
    const properties: StoredProperties = {};
    this.names.forEach((name, i) => (properties[name] = this.values[i]));
    return (this.#properties = properties);
  }
}

export function isIntact(record: Uint8Array): boolean {
  return record.length > HEADER_BYTES && record[0] === FORMAT && checksumHolds(asBuffer(record), CRC_AT);
}

/** Reads the expiry alone. A damaged record has none, so that it is reported and not skipped. */
export function peekExpiry(record: Uint8Array): number | undefined {
  return record[FLAGS_AT]! & FLAG.expires && isIntact(record)
    ? asBuffer(record).readDoubleBE(HEADER_BYTES)
    : undefined;
}

export function hasExpired({ expiresAt }: { readonly expiresAt: number | undefined }, now: number): boolean {
  return expiresAt !== undefined && expiresAt <= now;
}
