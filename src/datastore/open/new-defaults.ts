import { prefixRange } from "../../codec/byte-string.js";
import { decodeRecord, isIntact } from "../../codec/record.js";
import { entityPrefix, keyOfEntityRow } from "../../codec/row-keys.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { LIMITS } from "../../limits.js";
import { plainProperties, type Registry } from "../../model/registry.js";
import type { Field } from "../../schema/field.js";
import { declaredPaths } from "../../schema/paths.js";
import { storedShape, type Shape } from "../../schema/shape.js";
import type { Store } from "../../store/store.js";
import { isEmbedded, type Properties } from "../../value/value.js";
import { warn } from "../../warn.js";

/**
 * An entity that was stored before its model gained a field loads with the field's default, but queries see what is
 * stored. This looks for one such entity for each path that has just been declared.
 */
export async function warnOfNewDefaults(
  store: Store,
  registry: Registry,
  kind: string,
  newPaths: readonly string[],
): Promise<void> {
  const paths = new Set(newPaths);
  const unseen = new Set<Field>();
  for (const schema of paths.size > 0 ? registry.familyOf(kind) : [])
    for (const [path, field] of declaredPaths(schema))
      if (paths.has(path) && loadsAsValue(field)) unseen.add(field);
  if (unseen.size === 0) return;

  await store.withSnapshot(async (snapshot) => {
    for await (const rows of scanChunks(snapshot, prefixRange(entityPrefix(kind)))) {
      for (const { key, value } of rows.filter((row) => isIntact(row.value))) {
        const entity = decodeRecord(keyOfEntityRow(key), value);
        const schema = registry.schemaFor(entity)!;
        const labels = [...absentFields(schema, plainProperties(entity))]
          .filter((field) => unseen.delete(field))
          .map(({ label }) => label);
        if (labels.length === 0) continue;
        warn(
          `Stored entities such as ${entity.key.toString()} lack ${labels.join(" and ")}, so they load with a value that queries do not see. Run db.migrate(${schema.class.name}, () => {}${schema.updatedAt ? ", { keepUpdatedAt: true }" : ""}) in each namespace to store it.`,
        );
      }
      if (unseen.size === 0) return;
    }
  });
}

/** No filter tells an empty array from none. */
function loadsAsValue({ computed, initial }: Field): boolean {
  return computed || (initial != null && !(Array.isArray(initial) && initial.length === 0));
}

function* absentFields(shape: Shape, stored: Properties): Generator<Field> {
  for (const field of shape.fields) {
    if (!Object.hasOwn(stored, field.name)) yield field;
    for (const item of [stored[field.name] as unknown].flat(LIMITS.nesting).filter(isEmbedded)) {
      const inner = storedShape(field, item);
      if (inner) yield* absentFields(inner, item);
    }
  }
}
