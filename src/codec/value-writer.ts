import { DEFAULT_APP, Key } from "../key/key.js";
import { Annotated, type StoredProperties, type StoredValue } from "../value/annotated.js";
import { GeoPoint } from "../value/geo-point.js";
import { joinNames } from "./name-list.js";
import { ANNOTATION, TAG } from "./value-tags.js";

const INITIAL_BYTES = 4096;

/** Up to this many bytes, a loop copies them sooner than a call into Node does. */
const SHORT_STRUCTURE = 100;

/**
 * Writes the body of a record. Every name and string goes into one run of text, and the structure holds only
 * their lengths: converting UTF-8 once costs far less than converting each string.
 */
export class ValueWriter {
  /** Whether an annotated value has been written since the last reset. */
  annotated = false;
  #structure = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  #length = 0;
  #text = "";

  reset(): void {
    if (this.#structure.length > INITIAL_BYTES) this.#structure = Buffer.allocUnsafeSlow(INITIAL_BYTES);
    this.annotated = false;
    this.#length = 0;
    this.#text = "";
  }

  /** Returns `headerBytes` for the caller to fill, then the structure's length, the structure and the text. */
  finish(headerBytes: number): Buffer {
    const structureBytes = this.#length;
    this.count(structureBytes);
    const textAt = headerBytes + this.#length;
    const bytes = Buffer.allocUnsafe(textAt + Buffer.byteLength(this.#text));
    const structure = this.#structure;
    let at = headerBytes;
    for (let i = structureBytes; i < this.#length; i++) bytes[at++] = structure[i]!;
    if (structureBytes > SHORT_STRUCTURE) structure.copy(bytes, at, 0, structureBytes);
    else for (let i = 0; i < structureBytes; i++) bytes[at++] = structure[i]!;
    bytes.write(this.#text, textAt);
    return bytes;
  }

  /** A non-negative safe integer, seven bits to a byte, lowest first. */
  count(value: number): void {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.#byte((value % 0x80) | 0x80);
    this.#byte(value);
  }

  properties(properties: StoredProperties): void {
    const names = Object.keys(properties);
    this.#string(joinNames(names));
    for (const name of names) this.#value(properties[name]);
  }

  #value(value: StoredValue | undefined): void {
    switch (typeof value) {
      case "string":
        this.#byte(TAG.string);
        return this.#string(value);
      case "number":
        return this.#number(value);
      case "boolean":
        return this.#byte(value ? TAG.true : TAG.false);
      case "undefined":
        return this.#byte(TAG.undefined);
      case "bigint":
        this.#byte(TAG.bigint);
        this.#length = this.#reserve(8).writeBigInt64BE(value, this.#length);
        return;
      default:
        return value === null ? this.#byte(TAG.null) : this.#object(value);
    }
  }

  #object(value: StoredValue & object): void {
    if (value instanceof Date) {
      this.#byte(TAG.date);
      this.#double(value.getTime());
    } else if (Array.isArray(value)) {
      this.#byte(TAG.array);
      this.count(value.length);
      for (const item of value as StoredValue[]) this.#value(item);
    } else if (value instanceof Key) {
      this.#byte(TAG.key);
      this.#key(value);
    } else if (value instanceof Uint8Array) {
      this.#byte(Buffer.isBuffer(value) ? TAG.buffer : TAG.bytes);
      this.count(value.length);
      this.#reserve(value.length).set(value, this.#length);
      this.#length += value.length;
    } else if (value instanceof GeoPoint) {
      this.#byte(TAG.point);
      this.#double(value.latitude);
      this.#double(value.longitude);
    } else if (value instanceof Annotated) {
      this.#byte(TAG.annotated);
      this.#annotated(value);
    } else {
      this.#byte(TAG.object);
      this.properties(value as StoredProperties);
    }
  }

  #annotated({ value, annotations: { double, excluded, micros, meaning, key } }: Annotated): void {
    this.annotated = true;
    this.#byte(
      (double ? ANNOTATION.double : 0) |
        (excluded ? ANNOTATION.excluded : 0) |
        (micros ? ANNOTATION.micros : 0) |
        (meaning ? ANNOTATION.meaning : 0) |
        (key ? ANNOTATION.key : 0),
    );
    if (micros) this.count(micros);
    if (meaning) this.#number(meaning);
    if (key) this.#key(key);
    this.#value(value);
  }

  #key({ app, database, namespace, path }: Key): void {
    this.#string(app === DEFAULT_APP ? "" : app);
    this.#string(database);
    this.#string(namespace);
    this.count(path.length);
    for (const [kind, id] of path) {
      this.#string(kind);
      this.#value(id);
    }
  }

  #number(value: number): void {
    if (Number.isSafeInteger(value) && !Object.is(value, -0)) {
      this.#byte(value < 0 ? TAG.negativeInteger : TAG.positiveInteger);
      this.count(Math.abs(value));
    } else {
      this.#byte(TAG.double);
      this.#double(value);
    }
  }

  #string(text: string): void {
    this.count(text.length);
    this.#text += text;
  }

  #double(value: number): void {
    this.#length = this.#reserve(8).writeDoubleBE(value, this.#length);
  }

  #byte(value: number): void {
    this.#reserve(1)[this.#length++] = value;
  }

  #reserve(bytes: number): Buffer {
    if (this.#length + bytes > this.#structure.length) {
      const larger = Buffer.allocUnsafeSlow((this.#length + bytes) * 2);
      this.#structure.copy(larger, 0, 0, this.#length);
      this.#structure = larger;
    }
    return this.#structure;
  }
}
