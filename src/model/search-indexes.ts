/** The search indexes that the models of one kind declare. */
import type { SearchDefinition } from "../indexes/search/search-index.js";
import { compareText } from "../key/key-parts.js";
import { invalidModel, type Class } from "../schema/definition.js";
import type { Field } from "../schema/field.js";
import { fieldsAlong } from "../schema/paths.js";
import type { ModelSchema } from "../schema/schema.js";
import { embeddedIn, type Shape } from "../schema/shape.js";
import { itemType } from "../schema/value-type.js";

/** A kind has one text index, over all that any of its models searches. */
export function searchesOf(family: readonly ModelSchema[]): SearchDefinition[] {
  const fields = family.flatMap((schema) => [...fieldsWithin(schema, "", [])]);
  const agreed = (
    option: "search" | "vector",
    valueOf: (field: Field) => number | undefined,
  ): Map<string, number> => {
    const values = new Map<string, number>();
    for (const [path, field] of fields) {
      const value = valueOf(field);
      if (value === undefined) continue;
      if ((values.get(path) ?? value) !== value)
        throw invalidModel(
          `${field.label} differs in its ${option} option from another property stored as "${path}".`,
        );
      values.set(path, value);
    }
    return values;
  };
  const weights = agreed("search", ({ weight }) => weight);
  const vectors = agreed("vector", ({ dimensions }) => dimensions);
  for (const [path, field] of fields) {
    if (field.weight !== undefined) checkSearchable(family, path, field);
    else if (weights.has(path))
      throw invalidModel(
        `${field.label} has no search, and another property stored as "${path}" does. A kind has one text index, so give it to both, or rename one.`,
      );
    if (field.spatial) checkHolds(field, "point", "spatial");
    if (field.dimensions !== undefined && path.includes("."))
      throw invalidModel(`${field.label} is a vector in an embedded class. Only a model can have one.`);
    if (field.dimensions === undefined && vectors.has(path))
      throw invalidModel(`${field.label} is stored under the name of another model's vector. Rename it.`);
  }

  const searched = [...weights]
    .sort(([a], [b]) => compareText(a, b))
    .map(([property, weight]) => ({ property, weight }));
  const places = new Set(fields.flatMap(([path, { spatial }]) => (spatial ? path : [])));
  return [
    ...(searched.length > 0 ? [{ type: "text", fields: searched } as const] : []),
    ...Array.from(vectors, ([property, dimensions]) => ({ type: "vector", property, dimensions }) as const),
    ...Array.from(places, (property) => ({ type: "spatial", property }) as const),
  ];
}

/** By stored path, whether indexed or not. A class that embeds itself is entered once. */
function* fieldsWithin(shape: Shape, prefix: string, entered: readonly Class[]): Generator<[string, Field]> {
  for (const field of shape.fields) {
    yield [prefix + field.name, field];
    for (const inner of embeddedIn(field)) {
      if (entered.includes(inner.class)) checkRepeatable(inner, field, new Set());
      else yield* fieldsWithin(inner, `${prefix}${field.name}.`, [...entered, inner.class]);
    }
  }
}

/** An index lists its paths, and a class that embeds itself has no end of them. */
function checkRepeatable(shape: Shape, through: Field, seen: Set<Class>): void {
  seen.add(shape.class);
  for (const field of shape.fields) {
    if (field.weight !== undefined || field.spatial)
      throw invalidModel(
        `${field.label} has ${field.spatial ? "spatial" : "search"}, and repeats at any depth through ${through.label}. Put the option on a getter of the model that gathers the values.`,
      );
    for (const inner of embeddedIn(field)) if (!seen.has(inner.class)) checkRepeatable(inner, through, seen);
  }
}

/** Whoever can type a search could find out a hidden text, a word at a time. */
function checkSearchable(family: readonly ModelSchema[], path: string, field: Field): void {
  checkHolds(field, "string", "search");
  const hidden = family
    .flatMap((schema) => fieldsAlong(schema, path.split(".")).flat())
    .find((each) => each.hidden);
  if (!hidden) return;
  const subject = hidden === field ? "it" : hidden.label;
  throw invalidModel(
    `${field.label} has search, and ${subject} is hidden. A search would give away what it holds.`,
  );
}

function checkHolds(field: Field, wanted: "string" | "point", option: string): void {
  const declared = itemType(field.type);
  const type = declared.sort === "converted" ? itemType(declared.stored) : declared;
  if (type.sort === "any" || (type.sort === "scalar" && type.name === wanted)) return;
  const advice = type.sort === "embedded" ? `. Put the option on the properties of ${type.class.name}` : "";
  throw invalidModel(
    `${field.label} has ${option}, so it must hold ${wanted === "string" ? "text" : "a GeoPoint"}${advice}.`,
  );
}
