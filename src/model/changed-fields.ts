import { isDeepStrictEqual } from "node:util";
import { invalidArgument } from "../arguments.js";
import { describe } from "../describe.js";
import { inNamespace, type Key } from "../key/key.js";
import { bindingOf } from "../schema/binding.js";
import type { Class } from "../schema/definition.js";
import { instantiate, type Field, type Fields } from "../schema/field.js";
import { hasSaveHook, schemaOf, type ModelSchema } from "../schema/schema.js";
import { fillFields } from "./from-stored.js";
import { Model } from "./model.js";
import { Conversion } from "./to-stored.js";

/** What the save did change, for as long as an instance's `@AfterSave` hooks are running. */
const justSaved = new WeakMap<Model, { readonly changed: string[] | undefined }>();

/**
 * Lists, in a save hook, the fields that differ from what was loaded or last saved. For a new instance it returns
 * `undefined`. In `@AfterSave` they are those that this save changed.
 *
 * @example
 * if (changedFields(this)?.includes("password") ?? true) this.password = await hash(this.password);
 */
export function changedFields<T extends Model>(entity: T): (keyof T & string)[] | undefined {
  const schema = entity instanceof Model ? schemaOf(entity.constructor as Class) : undefined;
  if (!schema || !hasSaveHook(schema))
    throw invalidArgument(
      `changedFields takes an instance of a model that has a save hook, got ${describe(entity)}.`,
    );
  const { changed } = justSaved.get(entity) ?? { changed: differences(schema, entity) };
  return changed && ([...changed] as (keyof T & string)[]);
}

export async function asJustSaved(
  instance: Model,
  changed: string[] | undefined,
  runHooks: () => unknown,
): Promise<void> {
  justSaved.set(instance, { changed });
  try {
    await runHooks();
  } finally {
    justSaved.delete(instance);
  }
}

/** Stored forms are compared, since equal values may be plain objects or instances, or hide what they hold. */
export function differences(schema: ModelSchema, instance: Model): string[] | undefined {
  const { key, saved } = bindingOf(instance) ?? {};
  if (!key || !saved) return undefined;
  const before = instantiate(schema.class);
  fillFields(schema, before, saved());
  const heldKey = (held: Key): Key =>
    inNamespace(held, { namespace: key.namespace, app: key.app, database: "" });
  const isChanged = (field: Field): boolean => {
    const [old, now] = [before[field.field], (instance as unknown as Fields)[field.field]];
    if (Object.is(old, now)) return false;
    const conversion = new Conversion({ heldKey, skipSchemas: true });
    return (
      !isDeepStrictEqual(conversion.field(field, old), conversion.field(field, now)) ||
      conversion.issues.length > 0
    );
  };
  return [...schema.byField.values()]
    .filter((field) => !field.computed && isChanged(field))
    .map(({ field }) => field);
}
