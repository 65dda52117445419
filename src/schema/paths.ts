/** Dotted paths, which programs spell in field names and the store in stored names. */
import { ID } from "../indexes/kind-entry.js";
import type { Class } from "./definition.js";
import type { Field } from "./field.js";
import { declaredIdType, impliedIdType } from "./identity.js";
import type { ModelSchema } from "./schema.js";
import { shapeOf, type Shape } from "./shape.js";
import { ANY, itemType, type ValueType } from "./value-type.js";

export interface ResolvedPath {
  readonly stored: string;
  /** Of the values that a filter on it compares. */
  readonly type: ValueType;
  /** The field on the way that has `index: false`. */
  readonly unindexed: Field | undefined;
}

/**
 * @param fail Makes the error for a path that the model does not have.
 * @param strict Take a type from a default too.
 */
export function resolvePath(
  schema: ModelSchema,
  path: string,
  fail: (message: string) => Error,
  strict = false,
): ResolvedPath {
  if (path === schema.id?.field)
    return { stored: ID, type: (strict ? impliedIdType : declaredIdType)(schema), unindexed: undefined };
  const typeOf = (field: Field): ValueType => itemType(strict ? field.impliedType : field.type);
  const own = schema.byField.get(path);
  if (own) return { stored: own.name, type: typeOf(own), unindexed: own.indexed ? undefined : own };
  const stored: string[] = [];
  let shape: Shape | undefined = schema;
  let type = ANY;
  let unindexed: Field | undefined;
  for (const step of path.split(".")) {
    if (type.sort === "scalar" && type.name !== "object") {
      throw fail(
        `${schema.class.name} has no property "${path}": what comes before "${step}" is ${type.label}.`,
      );
    }
    const field: Field | undefined = shape?.byField.get(step);
    if (shape && !field) {
      const known = [...shape.byField.keys()].join(", ") || "none";
      throw fail(`${shape.class.name} has no property "${step}". Its properties are: ${known}.`);
    }
    stored.push(field?.name ?? step);
    if (field?.indexed === false) unindexed ??= field;
    type = field ? typeOf(field) : ANY;
    shape = embeddedShape(type);
  }
  return { stored: stored.join("."), type, unindexed };
}

/** The inverse of `resolvePath`, for messages. */
export function fieldPath(schema: ModelSchema, stored: string): string {
  if (stored === ID) return schema.id?.field ?? stored;
  let shape: Shape | undefined = schema;
  const steps = stored.split(".").map((name) => {
    const field = shape?.byName.get(name);
    shape = field && embeddedShape(itemType(field.type));
    return field?.field ?? name;
  });
  return steps.join(".");
}

/** Every stored path that a class declares, within embedded classes too. A class that embeds itself is entered once. */
export function* declaredPaths(
  shape: Shape,
  prefix = "",
  entered: readonly Class[] = [],
): Generator<[path: string, field: Field]> {
  for (const field of shape.fields) {
    yield [prefix + field.name, field];
    const inner = embeddedShape(itemType(field.type));
    if (inner && field.indexed && !entered.includes(inner.class)) {
      yield* declaredPaths(inner, `${prefix}${field.name}.`, [...entered, inner.class]);
    }
  }
}

/** Only a class that declares its fields has a closed set of them. */
function embeddedShape(type: ValueType): Shape | undefined {
  const shape = type.sort === "embedded" ? shapeOf(type.class) : undefined;
  return shape?.fields.length ? shape : undefined;
}
