/** Dotted paths, which programs spell in field names and the store in stored names. */
import { ID } from "../indexes/kind-entry.js";
import { SUBKINDS, type Class } from "./definition.js";
import type { Field } from "./field.js";
import { declaredIdType, impliedIdType } from "./identity.js";
import type { ModelSchema } from "./schema.js";
import { embeddedIn, type Shape } from "./shape.js";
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
  let shapes: readonly Shape[] = [schema];
  let type = ANY;
  let unindexed: Field | undefined;
  for (const step of path.split(".")) {
    const outer = type.sort === "converted" ? type.stored : type;
    if (outer.sort === "scalar" && outer.name !== "object") {
      throw fail(
        `${schema.class.name} has no property "${path}": what comes before "${step}" is ${outer.label}.`,
      );
    }
    const fields = shapes.flatMap(({ byField }) => byField.get(step) ?? []);
    const [field] = fields;
    if (!field && isClosed(shapes, shapes[0] === schema) && !(step === SUBKINDS && shapes.length > 1)) {
      const known = [...new Set(shapes.flatMap(({ byField }) => [...byField.keys()]))].join(", ") || "none";
      throw fail(`${shapes[0]!.class.name} has no property "${step}". Its properties are: ${known}.`);
    }
    if (fields.some(({ name }) => name !== field!.name))
      throw fail(`The subkinds of ${shapes[0]!.class.name} store "${step}" under different names.`);
    stored.push(field?.name ?? step);
    if (field && fields.every(({ indexed }) => !indexed)) unindexed ??= field;
    // Variants may each give the name another type.
    const types = new Set(
      fields.map(typeOf).map((each) => (each.sort === "scalar" ? each.label : each.sort)),
    );
    type = types.size === 1 ? typeOf(field!) : ANY;
    shapes = fields.flatMap(embeddedIn);
  }
  return { stored: stored.join("."), type, unindexed };
}

/** The inverse of `resolvePath`, for messages. */
export function fieldPath(schema: ModelSchema, stored: string): string {
  if (stored === ID) return schema.id?.field ?? stored;
  const steps = stored.split(".");
  return fieldsAlong(schema, steps)
    .map(([field], i) => field?.field ?? steps[i])
    .join(".");
}

/** For each step of a stored path, the fields that it can be. Only variants make several. */
export function fieldsAlong(schema: Shape, steps: readonly string[]): Field[][] {
  let shapes = [schema];
  return steps.map((name) => {
    const fields = shapes.flatMap(({ byName }) => byName.get(name) ?? []);
    shapes = fields.flatMap(embeddedIn);
    return fields;
  });
}

/** Every stored path that a class declares, within embedded classes too. A class that embeds itself is entered once. */
export function* declaredPaths(
  shape: Shape,
  prefix = "",
  entered: readonly Class[] = [],
): Generator<[path: string, field: Field]> {
  for (const field of shape.fields) {
    yield [prefix + field.name, field];
    const inner = field.indexed ? embeddedIn(field) : [];
    if (inner.length === 0 || entered.includes(inner[0]!.class)) continue;
    for (const each of inner)
      yield* declaredPaths(each, `${prefix}${field.name}.`, [...entered, inner[0]!.class]);
  }
}

/** Only a model, or an embedded class that declares its fields, has a closed set of them. */
function isClosed(shapes: readonly Shape[], isModel: boolean): boolean {
  return isModel || shapes.some(({ fields }) => fields.length > 0);
}
