/** From the protocol's values to stored ones. The store trusts its drafts, so everything is checked here. */
import { quote } from "../../describe.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { LIMITS } from "../../limits.js";
import {
  Annotated,
  type Annotations,
  type StoredProperties,
  type StoredValue,
} from "../../value/annotated.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { ArrayValue, WireEntity, WireValue } from "./messages.js";
import { complete, isReserved, type KeyTranslation } from "./partitions.js";
import { invalid } from "./status.js";
import { readTimestamp } from "./times.js";

const INDEXED_BYTES = 1500;
const UNINDEXED_BYTES = 1_048_487;

/** Marks a value that was read from an index. */
export const INDEX_MEANING = 18;

/** Marks an array of doubles as a vector. */
export const VECTOR_MEANING = 31;
const MAX_DIMENSIONS = 2048;

export type Bare = Annotated["value"];

export interface Place {
  readonly keys: KeyTranslation;
  /** Absent for a value that will not be indexed. */
  readonly layout?: KindLayout | undefined;
  readonly path: string;
  /** How many arrays and embedded entities are around it. */
  readonly depth: number;
}

export function readProperties({ properties = {} }: WireEntity, place: Place): StoredProperties {
  const prefix = place.path && `${place.path}.`;
  return Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [
      checkName(name),
      readValue(value, { ...place, path: prefix + name }),
    ]),
  );
}

export function readValue(wire: WireValue, place: Place): StoredValue {
  const { meaning, excludeFromIndexes: excluded } = wire;
  if (meaning === INDEX_MEANING) throw refusal(place, "has meaning 18, which only a projection can have");
  if (wire.arrayValue && meaning === VECTOR_MEANING)
    return new Annotated(readVector(wire.arrayValue, `The vector of property ${quote(place.path)}`), {
      meaning,
      excluded,
    });
  if (wire.arrayValue && (meaning || excluded))
    throw refusal(place, "is an array, so meaning and exclude_from_indexes belong on its elements");
  const [value, notes] = readBare(wire, excluded ? { ...place, layout: undefined } : place);
  const annotations = { ...notes, meaning, excluded };
  return Object.values(annotations).some(Boolean) ? new Annotated(value, annotations) : value;
}

export function readVector({ values = [] }: ArrayValue = {}, what: string): number[] {
  const numbers = values.map(({ doubleValue }) => doubleValue ?? NaN);
  if (numbers.length > 0 && numbers.length <= MAX_DIMENSIONS && numbers.every(Number.isFinite))
    return numbers;
  throw invalid(`${what} must be an array of 1 to ${MAX_DIMENSIONS} finite doubles.`);
}

export function checkName(name: string): string {
  if (name === "" || Buffer.byteLength(name) > INDEXED_BYTES || !name.isWellFormed())
    throw invalid(`A property name has from 1 to 1,500 bytes of UTF-8, got ${quote(name)}.`);
  if (isReserved(name)) throw invalid(`The property name ${quote(name)} is reserved.`);
  return name;
}

export function bare(value: StoredValue | undefined): Bare | undefined {
  return value instanceof Annotated ? value.value : value;
}

/** A model expects a `number` wherever that is exact. */
export function storedInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Whether a stored number with no annotation is an integer to the protocol. */
export function isInteger(value: number | bigint): boolean {
  return typeof value === "bigint" || (Number.isSafeInteger(value) && !Object.is(value, -0));
}

function readBare(wire: WireValue, place: Place): [Bare, Annotations?] {
  if (wire.stringValue !== undefined) {
    if (!wire.stringValue.isWellFormed()) throw refusal(place, "is not valid UTF-8");
    checkLength(Buffer.byteLength(wire.stringValue), place);
    return [wire.stringValue];
  }
  if (wire.integerValue !== undefined) return [storedInteger(BigInt(wire.integerValue))];
  if (wire.doubleValue !== undefined) return [wire.doubleValue, { double: isInteger(wire.doubleValue) }];
  if (wire.booleanValue !== undefined) return [wire.booleanValue];
  if (wire.nullValue !== undefined) return [null];
  if (wire.timestampValue) {
    const { date, micros } = readTimestamp(wire.timestampValue);
    return [date, { micros }];
  }
  if (wire.blobValue) {
    checkLength(wire.blobValue.length, place);
    return [wire.blobValue];
  }
  if (wire.keyValue) return [complete(place.keys.read(wire.keyValue))];
  if (wire.geoPointValue)
    return [new GeoPoint(wire.geoPointValue.latitude ?? 0, wire.geoPointValue.longitude ?? 0)];

  if (place.depth >= LIMITS.nesting) throw refusal(place, `is nested more than ${LIMITS.nesting} deep`);
  const inside = { ...place, depth: place.depth + 1 };
  if (wire.entityValue) {
    const { key } = wire.entityValue;
    return [
      readProperties(wire.entityValue, inside),
      { key: key?.path?.length ? place.keys.read(key) : undefined },
    ];
  }
  if (!wire.arrayValue) throw refusal(place, "has no value");
  const { values = [] } = wire.arrayValue;
  if (values.some(({ arrayValue }) => arrayValue)) throw refusal(place, "has an array within an array");
  return [values.map((value) => readValue(value, inside))];
}

/** What a model declares follows the model's rules, so that a client can write back what it has read. */
function checkLength(bytes: number, place: Place): void {
  const { layout, path } = place;
  if (bytes <= INDEXED_BYTES || layout?.declared.has(path)) return;
  const limit = layout?.stateOf(path) === "ready" ? INDEXED_BYTES : UNINDEXED_BYTES;
  if (bytes > limit) throw refusal(place, `is longer than ${limit} bytes`);
}

function refusal({ path }: Place, problem: string): Error {
  return invalid(`The value of property ${quote(path)} ${problem}.`);
}
