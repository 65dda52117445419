import type { Handle } from "../datastore/handle.js";
import { keyToWrite } from "../datastore/saves.js";
import type { Scope } from "../datastore/scope.js";
import { describe, quote } from "../describe.js";
import { DatastoreError, hasCode } from "../errors.js";
import { withId, type Key } from "../key/key.js";
import type { Model } from "../model/model.js";
import { schemaOf } from "../model/schema.js";
import type { Fields } from "../model/shape.js";
import { Fixture, Ref } from "./fixture.js";
import { checkValues, copyTemplate, instanceOf, scopeFor } from "./templates.js";

/**
 * Creates a set of fixtures in one atomic write, and returns the entities under the same names.
 * Every key is settled before that, so the order does not matter and properties may refer to each other in circles.
 */
export async function seed<Fixtures extends { readonly [Name in keyof Fixtures]: Fixture }>(
  db: Handle,
  fixtures: Fixtures,
): Promise<{ -readonly [Name in keyof Fixtures]: InstanceType<Fixtures[Name]["model"]> }> {
  const scope = scopeFor("seed", db);
  checkValues("A set of fixtures", fixtures);
  const all = new Map(Object.entries<Fixture>(fixtures));
  for (const name of all.keys()) checkFixture(name, all);

  const keys = await settleKeys(db, scope, all);
  const entities = [...all].map(([name, { model, values }]) => {
    const key = keys.get(name);
    const resolved = resolve(values, (target) => keyOf(target, keys));
    // A key brings its own parent.
    return [name, instanceOf(model, key ? { ...resolved, parent: undefined, key } : resolved)] as const;
  });
  await db.createAll(entities.map(([, entity]) => entity));
  return Object.fromEntries(entities) as never;
}

function checkFixture(name: string, all: ReadonlyMap<string, Fixture>): void {
  const given = all.get(name);
  if (!(given instanceof Fixture))
    throw invalid(`${quote(name)} must be made with fixture(Model, values), got ${describe(given)}.`);
  resolve(given.values, (target, path) => {
    if (all.has(target)) return null;
    const names = [...all.keys()].slice(0, 20).join(", ") + (all.size > 20 ? ", ..." : "");
    throw invalid(
      `Fixture ${quote(name)}: "${path}" refers to ${quote(target)}, which is not among ${names}.`,
    );
  });
}

/** Parents come first, and otherwise the order is as written. A fixture whose id a hook is to set gets no key. */
async function settleKeys(
  db: Handle,
  scope: Scope,
  all: ReadonlyMap<string, Fixture>,
): Promise<Map<string, Key>> {
  const order = parentsFirst(all);
  const keys = new Map<string, Key>();
  const drafts = new Map([...all].map(([name, given]) => [name, naming(name, () => draftOf(given))]));
  const chosen = new Set<string>();
  for (const [name, { model, values }] of all) {
    const { kind, id } = schemaOf(model);
    const given =
      (values.key as Key | undefined)?.id ?? (id && (drafts.get(name) as unknown as Fields)[id.field]);
    if (typeof given === "number" || typeof given === "bigint") chosen.add(`${given} ${kind}`);
  }

  for (const name of order) {
    const { model, values } = all.get(name)!;
    const draft = drafts.get(name)!;
    const key = naming(name, () => {
      if (values.parent instanceof Ref) draft.parent = keyOf(values.parent.name, keys);
      const schema = scope.registry.schemaOf(model);
      try {
        return scope.place(keyToWrite(schema, draft, "create"), "seed");
      } catch (error) {
        if (hasCode(error, "MISSING_ID") && schema.beforeSave.length > 0) return undefined;
        throw error;
      }
    });
    if (key) keys.set(name, key.isComplete ? key : await withFreeId(db, scope, key, chosen));
  }
  return keys;
}

/** An instance with no references, which is enough to tell its id, even one that the class gives by default. */
function draftOf({ model, values }: Fixture): Model {
  const plain = Object.entries(values).filter(([name, value]) => {
    let hasRef = false;
    resolve({ [name]: value }, () => (hasRef = true));
    return !hasRef;
  });
  return instanceOf(
    model,
    copyTemplate(Object.fromEntries(plain), () => undefined),
  );
}

async function withFreeId(db: Handle, scope: Scope, key: Key, chosen: ReadonlySet<string>): Promise<Key> {
  for (;;) {
    const id = await scope.database.store.lifetime.during(() => scope.database.store.ids.take(key.kind, 1));
    if (!chosen.has(`${id} ${key.kind}`) && !(await db.has(withId(key, id), { cache: false })))
      return withId(key, id);
  }
}

function parentsFirst(all: ReadonlyMap<string, Fixture>): Set<string> {
  const order = new Set<string>();
  const visit = (name: string, below: readonly string[]): void => {
    if (order.has(name)) return;
    if (below.includes(name)) {
      const cycle = [...below.slice(below.indexOf(name)), name].map(quote).join(" -> ");
      throw invalid(`The parents of these fixtures form a cycle: ${cycle}. A key cannot contain itself.`);
    }
    const { parent } = all.get(name)!.values;
    if (parent instanceof Ref) visit(parent.name, [...below, name]);
    order.add(name);
  };
  for (const name of all.keys()) visit(name, []);
  return order;
}

function resolve(values: Fields, lookUp: (name: string, path: string) => unknown): Fields {
  return copyTemplate(values, (value, path) => (value instanceof Ref ? lookUp(value.name, path) : undefined));
}

function keyOf(name: string, keys: ReadonlyMap<string, Key>): Key {
  const key = keys.get(name);
  if (key) return key;
  const message = `${quote(name)} has no id before it is saved, so nothing can refer to it. Give it one.`;
  throw new DatastoreError("MISSING_ID", message);
}

function naming<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof DatastoreError)) throw cause;
    const { code, message, issues } = cause;
    throw new DatastoreError(code, `Fixture ${quote(name)}: ${message}`, { cause, issues });
  }
}

function invalid(message: string): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", message);
}
