/** One entity as exact JSON, for tools that edit what they have no model of, and must change nothing else. */
import { invalidArgument } from "../../arguments.js";
import type { StoredEntity } from "../../codec/record.js";
import { Handle } from "../../datastore/handle.js";
import { scopeOf } from "../../datastore/reads/lookups.js";
import type { Scope } from "../../datastore/scope.js";
import { inTransaction } from "../../datastore/transactions/in-transaction.js";
import { putExactly } from "../../datastore/writes/put-exactly.js";
import { describe } from "../../describe.js";
import { Key } from "../../key/key.js";
import { invalidValue, ValueCopier } from "../../value/copy-value.js";
import type { Value } from "../../value/value.js";
import type { Json, JsonObject } from "./json-types.js";
import { propertiesFromJson } from "./read-typed.js";
import { entityToJson, valueToJson } from "./write-typed.js";

/** An entity as it is stored. Each value that JSON lacks has a tag, as in `{"$bigint": "5"}`. */
export interface ExactEntity {
  /** A path, such as `/User:ada/Post:7`. */
  readonly key: string;
  readonly properties: JsonObject;
  /** It changes with every write of the entity. */
  readonly version: number;
}

/** Reads an entity with its stored names, hidden properties included, and never from the cache. */
export async function getExact(db: Handle, key: Key): Promise<ExactEntity | undefined> {
  const scope = currentScope("getExact", db);
  const placed = scope.placeComplete(key, "getExact");
  return scope.run("getExact", () => scope.entityStore.getOne(placed, false, toExactEntity), key);
}

/**
 * Stores what `getExact` gave, each value with its type. A key with no id is given one.
 * With a `version`, it is a `CONFLICT` if the entity has been written or deleted since.
 * If the kind has a model, its hooks and checks run, and what they change is stored too.
 *
 * @example
 * const post = (await getExact(db, key))!;
 * await putExact(db, { ...post, properties: { ...post.properties, draft: false } });
 */
export async function putExact(
  db: Handle,
  entity: Omit<ExactEntity, "version"> & { readonly version?: number | undefined },
): Promise<ExactEntity> {
  const scope = currentScope("putExact", db);
  if (typeof entity?.key !== "string")
    throw invalidArgument(`putExact takes a key, as a path, and properties. Got ${describe(entity)}.`);
  const key = scope.place(Key.parse(entity.key), "putExact");
  const properties = propertiesFromJson(entity.properties, key.toString());
  const put = (within: Scope): Promise<StoredEntity> => putExactly(within, key, properties, entity.version);
  return toExactEntity(await scope.runWriting("putExact", () => inTransaction(scope, {}, put), key));
}

/** Returns the exact JSON of a value, with a tag for each type that JSON lacks, as in `{"$bigint": "5"}`. */
export function toExact(value: Value | undefined): Json {
  const copier = new ValueCopier();
  const copy = value === undefined ? value : copier.value(value, "value", 0);
  if (copier.issues.length > 0) throw invalidValue("toExact's argument", copier.issues);
  return valueToJson(copy);
}

function toExactEntity(stored: StoredEntity): ExactEntity {
  return { ...entityToJson(stored), version: stored.stamp };
}

function currentScope(what: string, db: unknown): Scope {
  if (db instanceof Handle) return scopeOf(db).current;
  throw invalidArgument(`${what} takes a Datastore or a transaction, got ${describe(db)}.`);
}
