import { describe } from "../describe.js";
import {
  checkDefinition,
  declare,
  invalidModel,
  isType,
  withType,
  type Class,
  type Declaration,
  type ShortDefinition,
} from "../schema/definition.js";
import { buildSchema } from "../schema/schema.js";
import { buildShape } from "../schema/shape.js";
import { declareVariant } from "../schema/variants.js";
import { Model } from "./model.js";

/**
 * Declares a model without decorators, and returns the class. A class that does not extend `Model` becomes an embedded
 * class, and takes only `properties` and `subkind`.
 *
 * @example
 * class Photo extends Model {
 *   title = "";
 *   tags: string[] = [];
 * }
 * defineModel(Photo, { properties: { title: { type: String, required: true }, tags: [String] } });
 */
export function defineModel<C extends Class>(owner: C, definition: ShortDefinition = {}): C {
  if (typeof owner !== "function") throw invalidModel(`defineModel takes a class, got ${describe(owner)}.`);
  checkDefinition(owner, definition);
  const properties = Object.entries(definition.properties ?? {}).map(
    ([field, given]) => [field, isType(given) ? withType(`${owner.name}.${field}`, given) : given] as const,
  );
  const declaration = { ...definition, properties: Object.fromEntries(properties) };
  if (owner.prototype instanceof Model || Object.keys(definition).some((option) => option !== "properties")) {
    const { kind, subkind } = definition;
    placeModel(owner, {
      ...declaration,
      kind: subkind === undefined ? (kind ?? owner.name) : kind,
      namedByClass: subkind === undefined ? kind === undefined : subkind === true,
    });
  } else {
    declare(owner, declaration);
    buildShape(owner);
  }
  return owner;
}

/** Gives a class its kind or subkind, and checks at once all that needs no other class. */
export function placeModel(owner: Class, declaration: Declaration): void {
  const { subkind, namedByClass = false } = declaration;
  const isModel = owner.prototype instanceof Model;
  if (!isModel && (subkind === undefined || declaration.kind !== undefined))
    throw invalidModel(`${owner.name} must extend Model to be stored as a kind.`);
  declare(owner, declaration);
  if (isModel) return void buildSchema(owner);
  buildShape(owner);
  declareVariant(owner, subkind === true ? owner.name : subkind, namedByClass);
}
