import { describe } from "../describe.js";
import {
  checkDefinition,
  declare,
  invalidModel,
  type Class,
  type Declaration,
  type ModelDefinition,
} from "../schema/definition.js";
import { buildSchema } from "../schema/schema.js";
import { buildShape } from "../schema/shape.js";
import { Model } from "./model.js";

/**
 * Declares a model without decorators, and returns the class.
 * A class that does not extend `Model` becomes an embedded class, and takes only `properties`.
 */
export function defineModel<C extends Class>(owner: C, definition: ModelDefinition = {}): C {
  if (typeof owner !== "function") throw invalidModel(`defineModel takes a class, got ${describe(owner)}.`);
  checkDefinition(owner, definition);
  if (owner.prototype instanceof Model || Object.keys(definition).some((option) => option !== "properties")) {
    placeModel(
      owner,
      definition.subkind === undefined ? { ...definition, kind: definition.kind ?? owner.name } : definition,
    );
  } else {
    declare(owner, definition);
    buildShape(owner);
  }
  return owner;
}

/** Gives a class its kind or subkind, and checks at once all that needs no other class. */
export function placeModel(owner: Class, declaration: Declaration): void {
  if (!(owner.prototype instanceof Model))
    throw invalidModel(`${owner.name} must extend Model to be stored as a kind.`);
  declare(owner, declaration);
  buildSchema(owner);
}
