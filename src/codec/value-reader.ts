import { DatastoreError } from "../errors.js";
import type { KeyId } from "../key/key-parts.js";
import { DEFAULT_APP, trustedKey, type Key } from "../key/key.js";
import { Annotated, type Annotations, type StoredProperties, type StoredValue } from "../value/annotated.js";
import { GeoPoint } from "../value/geo-point.js";
import { splitNames } from "./name-list.js";
import { ANNOTATION, TAG } from "./value-tags.js";

/** Reads what `ValueWriter` wrote. It trusts the bytes, so check them first. */
export class ValueReader {
  readonly #bytes: Buffer;
  readonly #text: string;
  #at: number;
  #textAt = 0;

  constructor(bytes: Buffer, start: number) {
    this.#bytes = bytes;
    this.#at = start;
    const structureBytes = this.count();
    this.#text = bytes.toString(undefined, this.#at + structureBytes);
  }

  count(): number {
    let byte = this.#byte();
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = this.#byte();
      value += (byte & 0x7f) * scale;
    }
    return value;
  }

  /** The names of an object's properties. Their values come next. */
  names(): readonly string[] {
    return splitNames(this.#string());
  }

  values(count: number): (StoredValue | undefined)[] {
    const values = new Array<StoredValue | undefined>(count);
    for (let i = 0; i < count; i++) values[i] = this.#value();
    return values;
  }

  #value(): StoredValue | undefined {
    const tag = this.#byte();
    switch (tag) {
      case TAG.undefined:
        return undefined;
      case TAG.null:
        return null;
      case TAG.false:
        return false;
      case TAG.true:
        return true;
      case TAG.positiveInteger:
        return this.count();
      case TAG.negativeInteger:
        return -this.count();
      case TAG.double:
        return this.#double();
      case TAG.bigint:
        return this.#bytes.readBigInt64BE(this.#advance(8));
      case TAG.string:
        return this.#string();
      case TAG.date:
        return new Date(this.#double());
      case TAG.bytes:
        return new Uint8Array(this.#blob());
      case TAG.buffer:
        return Buffer.from(this.#blob());
      case TAG.key:
        return this.#key();
      case TAG.point:
        return new GeoPoint(this.#double(), this.#double());
      case TAG.array:
        return this.values(this.count()) as StoredValue[];
      case TAG.object:
        return this.#object();
      case TAG.annotated:
        return this.#annotated();
      default:
        throw new DatastoreError("CORRUPTION", `A record holds a value of the unknown type ${tag}.`);
    }
  }

  #object(): StoredProperties {
    const properties: StoredProperties = {};
    for (const name of this.names()) properties[name] = this.#value();
    return properties;
  }

  #annotated(): Annotated {
    const present = this.#byte();
    const annotations: { -readonly [Name in keyof Annotations]: Annotations[Name] } = {};
    if (present & ANNOTATION.double) annotations.double = true;
    if (present & ANNOTATION.excluded) annotations.excluded = true;
    if (present & ANNOTATION.micros) annotations.micros = this.count();
    if (present & ANNOTATION.meaning) annotations.meaning = this.#value() as number;
    if (present & ANNOTATION.key) annotations.key = this.#key();
    return new Annotated(this.#value() as Annotated["value"], annotations);
  }

  #key(): Key {
    const partition = {
      app: this.#string() || DEFAULT_APP,
      database: this.#string(),
      namespace: this.#string(),
    };
    let key: Key | undefined;
    for (let left = this.count(); left > 0; left--) {
      key = trustedKey(partition, key, this.#string(), this.#value() as KeyId | undefined);
    }
    return key!;
  }

  #string(): string {
    return this.#text.slice(this.#textAt, (this.#textAt += this.count()));
  }

  #blob(): Buffer {
    return this.#bytes.subarray(this.#advance(this.count()), this.#at);
  }

  #double(): number {
    return this.#bytes.readDoubleBE(this.#advance(8));
  }

  #byte(): number {
    return this.#bytes[this.#at++]!;
  }

  /** Steps over `bytes` bytes, and returns where they start. */
  #advance(bytes: number): number {
    return (this.#at += bytes) - bytes;
  }
}
