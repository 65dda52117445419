/** A save of stored properties that a tool has edited. Where there is a model, it has its say. */
import { isDeepStrictEqual } from "node:util";
import type { StoredEntity } from "../../codec/record.js";
import { DatastoreError } from "../../errors.js";
import type { Key } from "../../key/key.js";
import type { Model } from "../../model/model.js";
import { plainProperties, savedProperties } from "../../model/registry.js";
import { bind, bindingOf } from "../../schema/binding.js";
import { makeKey, missingId } from "../../schema/identity.js";
import type { ModelSchema } from "../../schema/schema.js";
import { carryAnnotations, type StoredProperties } from "../../value/annotated.js";
import { revive } from "../hooks.js";
import type { Scope } from "../scope.js";
import { saveAll } from "./saves.js";

/** @param scope Of a transaction, which makes one commit of the steps. */
export async function putExactly(
  scope: Scope,
  key: Key,
  given: StoredProperties,
  stamp: number | undefined,
): Promise<StoredEntity> {
  const [current] = key.isComplete ? await scope.entityStore.get([key]) : [];
  if (stamp !== undefined && stamp !== current?.stamp)
    throw new DatastoreError(
      "CONFLICT",
      `${key.toString()} was ${current ? "changed" : "deleted"} since this copy was read. Read it again.`,
    );
  const edited: StoredEntity = {
    key,
    properties: given,
    annotated: true,
    bigintId: current?.bigintId ?? false,
    automaticId: false,
    stamp: 0,
    created: 0,
    expiresAt: undefined,
  };
  const schema = scope.registry.schemaFor(edited);
  const saved = schema && (await saveAsModel(scope, schema, edited, current));
  // A model never sees annotations, so the values that it has left alone get theirs back.
  const properties = saved ? carryAnnotations(given, plainProperties(saved)) : given;
  if (saved && isDeepStrictEqual(properties, saved.properties)) return saved;
  const { key: place, bigintId } = saved ?? edited;
  const [stored] = await scope.write([{ key: place, change: () => ({ properties, bigintId, exact: true }) }]);
  return stored!;
}

async function saveAsModel(
  scope: Scope,
  schema: ModelSchema,
  edited: StoredEntity,
  current: StoredEntity | undefined,
): Promise<StoredEntity> {
  const { key } = edited;
  if (!current) makeKey(schema, key.id, key.parent);
  if (!key.isComplete && schema.id?.auto === false) throw missingId(schema);
  const instance = (await revive(scope, edited)) as Model;
  // To its hooks it must look like an instance that was loaded, and then changed.
  const saved = current && savedProperties(schema, current);
  bind(instance, { ...bindingOf(instance)!, stamp: current?.stamp, saved });
  await saveAll(scope, current ? "put" : "create", [instance]);
  const [stored] = await scope.entityStore.get([instance.key]);
  // It may have expired at once.
  return stored ?? { ...edited, key: instance.key };
}
