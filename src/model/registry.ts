import { DecodedEntity, type StoredEntity } from "../codec/record.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";
import { makerOf, type Key } from "../key/key.js";
import { bind, type Binding } from "../schema/binding.js";
import { declaredFromNow, invalidModel, SUBKINDS, type Class } from "../schema/definition.js";
import type { Fields } from "../schema/field.js";
import { checkIdType, checkParent, idForField, impliedIdType } from "../schema/identity.js";
import { hasSaveHook, schemaOf, type ModelSchema } from "../schema/schema.js";
import type { KindDeclaration } from "../store/catalog/declare-kinds.js";
import { withoutAnnotations } from "../value/annotated.js";
import { Entity } from "../value/entity.js";
import type { Properties, Value } from "../value/value.js";
import { fillFields, fillFieldsByName, Unconvertible } from "./from-stored.js";
import { declarationFor } from "./kind-declaration.js";
import type { Model, ModelClass } from "./model.js";
import { checkClassNames, checkTypesAreKnown } from "./strict-models.js";

/** Every class that some database has been opened with. */
const everListed = new WeakSet<object>();

/** The models that a database was opened with. */
export class Registry {
  readonly declarations: readonly KindDeclaration[];
  readonly #byClass = new Map<Class, ModelSchema>();
  /** Each kind's model, followed by its subkinds. */
  readonly #families = new Map<string, ModelSchema[]>();

  readonly #isNewer = declaredFromNow();

  /** @param strict The option `strictModels`. */
  constructor(
    models: readonly ModelClass[],
    readonly strict = false,
  ) {
    if (!Array.isArray(models))
      throw invalidModel(`models must be an array of classes, got ${describe(models)}.`);
    for (const model of models as ModelClass[]) this.#add(schemaOf(model));
    this.declarations = [...this.#families].map(([kind, family]) => declarationFor(kind, family));
    checkClassNames([...this.#byClass.values()], strict);
    if (strict) checkTypesAreKnown([...this.#byClass.values()]);
  }

  schemaOf(model: Class): ModelSchema {
    const schema = this.#byClass.get(model);
    if (schema) return schema;
    this.#refuseNamesake(model);
    throw invalidModel(
      `${schemaOf(model).class.name} is not among this database's models. Add it to Datastore.open({ models }).`,
    );
  }

  /** Refuses a key that would lead to nothing, or to an instance of another class than the caller has. */
  checkKey(key: Key): void {
    const maker = makerOf(key) as Class | undefined;
    // A program may hold two versions of a model on purpose, but then it opens a database with each.
    if (maker && !everListed.has(maker) && this.#isNewer(maker)) this.#refuseNamesake(maker);
    if (!this.strict) return;
    for (let step: Key | undefined = key; step; step = step.parent) {
      const schema = this.#families.get(step.kind)?.[0];
      if (!schema) continue;
      if (step.id !== undefined) checkIdType(schema, step.id, impliedIdType(schema));
      checkParent(schema, step.parent);
    }
  }

  /** Whether a stored entity is of this model, or of a subkind of it. */
  isInstance(stored: StoredEntity, { subkinds }: ModelSchema): boolean {
    const actual = this.schemaFor(stored)?.subkinds ?? [];
    return subkinds.every((name, i) => actual[i] === name);
  }

  /** The model of a kind and its subkinds, or none. */
  familyOf(kind: string): readonly ModelSchema[] {
    return this.#families.get(kind) ?? [];
  }

  /** The class that a stored entity loads as: its subkind, or the nearest one above it that is known. */
  schemaFor(entity: StoredEntity): ModelSchema | undefined {
    const family = this.#families.get(entity.key.kind);
    const names = family && family.length > 1 && entity.properties[SUBKINDS];
    if (!family || !Array.isArray(names)) return family?.[0];
    const stored = withoutAnnotations({ names }).names as string[];
    const fitting = family.filter(({ subkinds }) => subkinds.every((name, i) => stored[i] === name));
    return fitting.reduce((best, schema) => (schema.subkinds.length > best.subkinds.length ? schema : best));
  }

  /** An instance of the entity's model, or an `Entity` if it has none. Hooks are the caller's to run. */
  revive(stored: StoredEntity, schema = this.schemaFor(stored)): Model | Entity {
    const { key, stamp } = stored;
    if (!schema) return toEntity(stored);
    const instance = new (schema.class as new () => Model & Fields)();
    if (schema.id) (instance as Fields)[schema.id.field] = idForField(schema, key, stored.bigintId);
    const undeclared = fillFrom(stored, schema, instance);
    if (key.parent) instance.parent = key.parent;
    bind(instance, {
      key,
      stamp,
      version: schema.version && instance[schema.version.field],
      undeclared,
      saved: savedProperties(schema, stored),
    });
    return instance;
  }

  #refuseNamesake(model: Class): void {
    const {
      kind,
      class: { name },
    } = schemaOf(model);
    if (!this.familyOf(kind).some((listed) => listed.class.name === name)) return;
    throw invalidModel(
      `${name} is not among this database's models, but another class of that name is. Its module has been evaluated twice, as in a hot reload. Close this database, and call Datastore.open({ models }) again with the new classes.`,
    );
  }

  #add(schema: ModelSchema): void {
    everListed.add(schema.class);
    if (this.#byClass.has(schema.class)) return;
    if (schema.base) this.#add(schema.base);
    const family = this.#families.get(schema.kind) ?? [];
    const name = schema.subkinds.at(-1);
    const rival = family.find(({ subkinds }) => subkinds.at(-1) === name);
    if (rival) {
      const place =
        name === undefined ? `the kind "${schema.kind}"` : `the subkind "${name}" of "${schema.kind}"`;
      throw invalidModel(
        `${rival.class.name} and ${schema.class.name} both claim ${place}. Rename one, or make it a @Subkind() of the other.`,
      );
    }
    this.#families.set(schema.kind, [...family, schema]);
    this.#byClass.set(schema.class, schema);
  }
}

/** What `changedFields` compares with. An instance shares the values that were decoded, so they are decoded again. */
export function savedProperties(schema: ModelSchema, stored: StoredEntity): Binding["saved"] {
  if (!hasSaveHook(schema)) return undefined;
  if (!(stored instanceof DecodedEntity)) return () => plainProperties(stored);
  const { key, record } = stored;
  return () => plainProperties(new DecodedEntity(key, record));
}

/** The schemaless form, which leaves out the properties that a model stored as unset. */
export function toEntity(stored: StoredEntity): Entity {
  const entries = Object.entries(plainProperties(stored)).filter(([, value]) => value !== undefined);
  return new Entity(stored.key, Object.fromEntries(entries));
}

export function plainProperties({ properties, annotated }: StoredEntity): Properties {
  return annotated ? withoutAnnotations(properties) : (properties as Properties);
}

function fillFrom(stored: StoredEntity, schema: ModelSchema, instance: Fields): Properties | undefined {
  try {
    return stored instanceof DecodedEntity && !stored.annotated
      ? fillFieldsByName(schema, instance, stored.names, stored.values as Value[])
      : fillFields(schema, instance, plainProperties(stored));
  } catch (error) {
    if (!(error instanceof Unconvertible)) throw error;
    const message = `${stored.key.toString()} cannot be loaded. ${error.message}`;
    throw new DatastoreError(error.code, message, { cause: error.cause });
  }
}
