import { encodeValue } from "../../codec/ordered-value.js";
import { quote } from "../../describe.js";
import { Annotated, type StoredValue } from "../../value/annotated.js";
import { isEmbedded, type Scalar } from "../../value/value.js";
import type { PropertyTransform } from "../wire/messages.js";
import { parsePath, type Path } from "../wire/property-paths.js";
import { bare, isInteger, readValue, storedInteger, type Place } from "../wire/read-values.js";
import { invalid } from "../wire/status.js";

const MAX_INT64 = 2n ** 63n - 1n;
const MIN_INT64 = -(2n ** 63n);

export interface Transform {
  readonly path: Path;
  readonly apply: (current: StoredValue | undefined) => StoredValue;
}

/** @param now The request's time, in milliseconds. */
export function readTransform(wire: PropertyTransform, entity: Place, now: number): Transform {
  const path = parsePath(wire.property ?? "");
  const place = { ...entity, path: path.join("."), depth: path.length - 1 };
  if (wire.setToServerValue === "REQUEST_TIME") return { path, apply: () => new Date(now) };

  const arrayValue = wire.appendMissingElements ?? wire.removeAllFromArray;
  if (arrayValue) {
    const given = readValue({ arrayValue }, place) as StoredValue[];
    const combine = wire.appendMissingElements ? withMissing : without;
    return {
      path,
      apply: (current) => combine(Array.isArray(current) ? (current as StoredValue[]) : [], given),
    };
  }

  const wireOperand = wire.increment ?? wire.maximum ?? wire.minimum;
  if (!wireOperand) throw invalid(`The transform of ${quote(place.path)} says nothing to do.`);
  const operand = readValue(wireOperand, place);
  const given = numberIn(operand);
  if (given === undefined)
    throw invalid(`The transform of ${quote(place.path)} takes an integer or a double.`);
  return {
    path,
    apply(current) {
      const held = numberIn(current);
      if (current === undefined || held === undefined) return operand;
      if (wire.increment) return inPlaceOf(current, add(held, given));
      return Number.isNaN(given) || (wire.maximum ? given > held : given < held)
        ? inPlaceOf(current, given)
        : current;
    },
  };
}

/** An integer as a bigint, and a double as a number. */
function numberIn(stored: StoredValue | undefined): number | bigint | undefined {
  const value = bare(stored);
  if (typeof value !== "number" && typeof value !== "bigint") return undefined;
  return isInteger(value) && !(stored instanceof Annotated && stored.annotations.double)
    ? BigInt(value)
    : value;
}

function add(a: number | bigint, b: number | bigint): number | bigint {
  if (typeof a === "number" || typeof b === "number") return Number(a) + Number(b);
  return a + b > MAX_INT64 ? MAX_INT64 : a + b < MIN_INT64 ? MIN_INT64 : a + b;
}

/** The new number stays out of the indexes if the old one was. */
function inPlaceOf(current: StoredValue, number: number | bigint): StoredValue {
  const excluded = current instanceof Annotated && current.annotations.excluded;
  const double = typeof number === "number" && isInteger(number);
  const value = typeof number === "bigint" ? storedInteger(number) : number;
  return excluded || double ? new Annotated(value, { excluded, double }) : value;
}

function withMissing(held: readonly StoredValue[], given: readonly StoredValue[]): StoredValue[] {
  const seen = new Set(held.map(identity));
  return [...held, ...given.filter((item) => seen.size < seen.add(identity(item)).size)];
}

function without(held: readonly StoredValue[], given: readonly StoredValue[]): StoredValue[] {
  const unwanted = new Set(given.map(identity));
  return held.filter((item) => !unwanted.has(identity(item)));
}

/** The same for values that count as equal, such as 3 and 3.0. */
function identity(stored: StoredValue): string {
  const value = bare(stored);
  const { micros, key } = stored instanceof Annotated ? stored.annotations : {};
  if (Array.isArray(value)) return `[${value.map(identity).join()}]`;
  if (!isEmbedded(value)) return JSON.stringify(encodeValue((value ?? null) as Scalar, micros));
  const fields = Object.entries(value).flatMap(([name, field]) =>
    field === undefined ? [] : JSON.stringify(name) + identity(field),
  );
  return `{${key ? identity(key) : ""}:${fields.sort().join()}}`;
}
