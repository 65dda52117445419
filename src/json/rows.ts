/** Gives the results of `select` their JSON form, while they stay plain objects. */
import type { Fields } from "../schema/field.js";
import type { ModelSchema } from "../schema/schema.js";
import { JsonWriter } from "./writer.js";

type WriteRow = (writer: JsonWriter, row: Fields) => Fields;

/** One `toJSON` for all the rows of a model, which also tells whose rows they are. */
const methods = new WeakMap<ModelSchema, PropertyDescriptor>();
const writers = new WeakMap<object, WriteRow>();

const SCHEMALESS = methodFor((writer, row) => writer.entries(Object.entries(row)));

/** The method is not enumerable, so comparisons and loops do not meet it. */
export function withToJSON(row: Fields, schema: ModelSchema | undefined): Fields {
  if (!schema) return Object.hasOwn(row, "toJSON") ? row : Object.defineProperty(row, "toJSON", SCHEMALESS);
  let method = methods.get(schema);
  if (!method) methods.set(schema, (method = methodFor((writer, each) => writer.row(schema, each))));
  return Object.defineProperty(row, "toJSON", method);
}

/** Undefined unless the object is a row. */
export function rowWriterOf(value: object): WriteRow | undefined {
  return writers.get((value as Fields).toJSON as object);
}

function methodFor(write: WriteRow): PropertyDescriptor {
  function toJSON(this: Fields, options?: unknown): Fields {
    return write(JsonWriter.for(options), this);
  }
  writers.set(toJSON, write);
  return { value: toJSON, writable: true, configurable: true };
}
