import { checkFunction, checkInteger } from "../arguments.js";
import type { Handle } from "../datastore/handle.js";
import { DatastoreError } from "../errors.js";
import type { Key } from "../key/key.js";
import type { Model } from "../model/model.js";
import { schemaOf } from "../model/schema.js";
import type { Fields } from "../model/shape.js";
import { sequencesOf } from "./sequences.js";
import { checkValues, copyTemplate, instanceOf, scopeFor, type Template } from "./templates.js";

/** A factory in a key's place creates an entity, whose key goes there. */
export type FactoryValues<T> = Template<T, { create(db: Handle): Promise<Model> }>;

type Overrides<T> = FactoryValues<T> | ((n: number) => FactoryValues<T>);

/** As deep as a path can be. */
const MAX_DEPTH = 100;

/** @param defaults Gets the entity's number, which counts from 1 in each database. */
export function factory<T extends Model>(
  model: new () => T,
  defaults: (n: number) => NoInfer<FactoryValues<T>>,
): Factory<T> {
  checkFunction(`The defaults of a ${schemaOf(model).class.name} factory`, defaults);
  return new Factory(model, defaults);
}

/** Makes entities of one model. An override replaces a default whole, so a factory that it replaces never runs. */
export class Factory<T extends Model> {
  readonly #model: new () => T;
  readonly #defaults: (n: number) => object;

  /** @internal */
  constructor(model: new () => T, defaults: (n: number) => object) {
    this.#model = model;
    this.#defaults = defaults;
  }

  /** The next entity, not stored. Those that it needs from other factories are. */
  build(db: Handle, overrides?: Overrides<T>): Promise<T> {
    return this.#build(db, overrides, 0);
  }

  async create(db: Handle, overrides?: Overrides<T>): Promise<T> {
    const entity = await this.#build(db, overrides, 0);
    return db.create(entity);
  }

  /** Creates `count` entities in one write. */
  async createAll(db: Handle, count: number, overrides?: Overrides<T>): Promise<T[]> {
    scopeFor("A factory", db);
    checkInteger("A factory's count", count, 0);
    const entities: T[] = [];
    while (entities.length < count) entities.push(await this.#build(db, overrides, 0));
    return db.createAll(entities);
  }

  async #build(db: Handle, overrides: Overrides<T> | undefined, depth: number): Promise<T> {
    const { name } = this.#model;
    if (depth > MAX_DEPTH) {
      const message = `The ${name} factory is part of a chain of factories that never ends. Override one of its keys.`;
      throw new DatastoreError("INVALID_ARGUMENT", message);
    }
    const sequences = sequencesOf(scopeFor("A factory", db).database);
    const n = (sequences.get(this) ?? 0) + 1;
    sequences.set(this, n);
    const defaults = this.#defaults(n);
    const given: unknown =
      typeof overrides === "function" ? (overrides as (n: number) => unknown)(n) : (overrides ?? {});
    checkValues(`What the ${name} factory's function returns`, defaults);
    checkValues(`The overrides of a ${name}`, given);
    const values = { ...defaults, ...(given as Fields) };

    const needed: Factory<Model>[] = [];
    const copy = copyTemplate(values, (value) => (isFactory(value) ? needed.push(value) : undefined));
    if (needed.length === 0) return instanceOf(this.#model, copy);
    // One at a time, which keeps their numbers and ids repeatable.
    const keys: Key[] = [];
    for (const other of needed)
      keys.push((await db.create(await other.#build(db, undefined, depth + 1))).key);
    return instanceOf(
      this.#model,
      copyTemplate(values, (value) => (isFactory(value) ? keys.shift() : undefined)),
    );
  }
}

function isFactory(value: unknown): value is Factory<Model> {
  return value instanceof Factory;
}
