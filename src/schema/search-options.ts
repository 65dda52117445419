/** The options `search` and `vector` of a property. */
import { describe } from "../describe.js";
import { LIMITS } from "../limits.js";
import { isPlainObject } from "../value/value.js";
import { isVector, vectorFault } from "../value/vector.js";
import { invalidModel, type PropertyOptions } from "./definition.js";
import { innermost, NUMBER, type ValueType } from "./value-type.js";

/** @param where The class and field, for messages. */
export function weightOf(where: string, { search = false }: PropertyOptions): number | undefined {
  if (typeof search === "boolean") return search ? 1 : undefined;
  const weight = isPlainObject(search) && Object.keys(search).length === 1 ? search.weight : undefined;
  if (typeof weight === "number" && weight >= LIMITS.leastWeight && weight <= LIMITS.greatestWeight)
    return weight;
  throw invalidModel(
    `${where} takes search: true, or { weight } with a number from ${LIMITS.leastWeight} to ${LIMITS.greatestWeight}.`,
  );
}

export function dimensionsOf(where: string, options: PropertyOptions): number | undefined {
  const { vector, type } = options;
  if (vector === undefined) return undefined;
  if (!Number.isInteger(vector) || vector < 1 || vector > LIMITS.vectorDimensions)
    throw invalidModel(
      `${where} takes vector: a length from 1 to ${LIMITS.vectorDimensions}, got ${describe(vector)}.`,
    );
  const clash = (["index", "unique", "references", "convert", "search", "spatial"] as const).find(
    (name) => options[name],
  );
  if (clash) throw invalidModel(`${where} cannot have both vector and ${clash}.`);
  if (type !== undefined && (Array.isArray(type) || innermost(type) !== Float32Array))
    throw invalidModel(`${where} has vector, so its type must be Float32Array.`);
  return vector;
}

/** A vector is stored as a list of numbers, which is also how JSON, exports and Datastore's protocol carry one. */
export function vectorType(dimensions: number): ValueType {
  return {
    sort: "converted",
    class: Float32Array,
    stored: { sort: "array", item: NUMBER, optional: false },
    isCollection: false,
    toStored(vector: Float32Array) {
      const fault = vectorFault(vector, dimensions);
      if (fault) throw new RangeError(`it ${fault}`);
      return Array.from(vector);
    },
    fromStored(stored: unknown) {
      const isNumbers =
        isVector(stored) && Array.prototype.every.call(stored, (each) => typeof each === "number");
      return isNumbers ? Float32Array.from(stored as ArrayLike<number>) : stored;
    },
  };
}
