import { checkOptions, invalidArgument } from "../../arguments.js";
import type { StoredEntity } from "../../codec/record.js";
import { hasCode, type DatastoreError } from "../../errors.js";
import { Model } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import type { Fields } from "../../schema/field.js";
import { PropertyFault } from "../../store/commits/property-fault.js";
import { invalidValue } from "../../value/copy-value.js";
import { revive } from "../hooks.js";
import { getStored } from "../reads/gets.js";
import { UniqueLookup } from "../reads/unique-lookup.js";
import type { Scope } from "../scope.js";
import { checkEntity, type Stored } from "../targets.js";
import { saveAll } from "./saves.js";

/**
 * The options of `getOrCreate`.
 * @inline
 */
export interface GetOrCreateOptions<By extends string = string> {
  /** The unique property, or those of one `@Unique`, to look by. The default is the key. */
  readonly by?: By | readonly By[] | undefined;
}

/** A rival may be deleted before it can be read. Only a refusal with another cause comes back this often. */
const MAX_TRIES = 5;

/** The insert is what decides, so this needs no transaction: whoever loses the race reads the winner. */
export async function getOrCreate(
  scope: Scope,
  entity: Stored,
  options: GetOrCreateOptions,
): Promise<{ entity: Stored; created: boolean }> {
  checkOptions("getOrCreate", options, ["by"]);
  const find = options.by === undefined ? byKey(scope, entity) : byValues(scope, entity, [options.by].flat());
  for (let tries = 1, found = await find(); ; tries++) {
    if (found) return { entity: await revive(scope, found), created: false };
    try {
      await saveAll(scope, "create", [entity]);
      return { entity, created: true };
    } catch (error) {
      if (!hasCode(error, "ALREADY_EXISTS") && !hasCode(error, "UNIQUE_VIOLATION")) throw error;
      found = await find(error instanceof PropertyFault ? error.entity : undefined);
      if (!found && (tries >= MAX_TRIES || !concernsLookup(error, options.by))) throw error;
    }
  }
}

/** @param refused The entity as it would have been stored, since a hook or a schema may have changed its values. */
type Find = (refused?: StoredEntity) => Promise<StoredEntity | undefined>;

function byKey(scope: Scope, entity: Stored): Find {
  const schema = entity instanceof Model ? scope.registry.schemaOf(entity.constructor as Class) : undefined;
  const key = scope.placeComplete((schema ? entity : checkEntity("getOrCreate", entity)).key, "getOrCreate");
  return async () => {
    const [stored] = await getStored(scope, [key], { cache: false });
    return stored && (!schema || scope.registry.isInstance(stored, schema)) ? stored : undefined;
  };
}

function byValues(outer: Scope, entity: Stored, paths: readonly string[]): Find {
  if (!(entity instanceof Model))
    throw invalidArgument("getOrCreate's option by needs an instance of a model.");
  const schema = outer.registry.schemaOf(entity.constructor as Class);
  const placed = entity.hasKey ? entity.key : entity.parent;
  const scope = placed ? outer.with({ namespace: outer.place(placed, "getOrCreate").namespace }) : outer;
  const lookup = new UniqueLookup(scope, schema, paths, "getOrCreate");
  const given = paths.map((path) =>
    path.split(".").reduce((value: unknown, name) => (value as Fields | undefined)?.[name], entity),
  );
  return async (refused) => {
    const unset = paths.filter((_, i) => given[i] == null);
    // With no value there is no constraint, and each call would create another entity.
    if (unset.length > 0)
      throw invalidValue(
        schema.class.name,
        unset.map((path) => ({ path, message: "is required" })),
      );
    return lookup.find(refused ? lookup.valuesIn(refused) : lookup.convert(given), { cache: false });
  };
}

/** Whether the refusal was over what is looked by, and not over another constraint. */
function concernsLookup({ code, issues = [] }: DatastoreError, by: GetOrCreateOptions["by"]): boolean {
  if (by === undefined) return code === "ALREADY_EXISTS";
  return code === "UNIQUE_VIOLATION" && issues.every(({ path }) => [by].flat().includes(path));
}
