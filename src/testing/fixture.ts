import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import type { Model } from "../model/model.js";
import { schemaOf } from "../model/schema.js";
import type { Fields } from "../model/shape.js";
import { checkValues, type Template } from "./templates.js";

/** Stands for the key of another fixture. */
export class Ref {
  /** @internal */
  readonly name: string;
  /** With no private member, any value would pass for a `Ref`. */
  declare private readonly brand: never;

  /** @internal */
  constructor(name: string) {
    this.name = name;
  }
}

export type FixtureValues<T> = Template<T, Ref>;

/** An entity to be made. It is tied to no database, and can be seeded any number of times. */
export class Fixture<T extends Model = Model> {
  readonly model: new () => T;
  /** @internal */
  readonly values: Fields;

  /** @internal */
  constructor(model: new () => T, values: Fields) {
    this.model = model;
    this.values = values;
  }
}

/** The key of the fixture with this name in the same set. It goes wherever a key does, at any depth. */
export function ref(name: string): Ref {
  if (typeof name !== "string")
    throw new DatastoreError("INVALID_ARGUMENT", `ref takes the name of a fixture, got ${describe(name)}.`);
  return new Ref(name);
}

export function fixture<T extends Model>(model: new () => T, values?: NoInfer<FixtureValues<T>>): Fixture<T> {
  checkValues(`The values of a ${schemaOf(model).class.name} fixture`, values ?? {});
  return new Fixture(model, (values ?? {}) as Fields);
}
