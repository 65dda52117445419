/** Builds the results of `select`. */
import { isDeepStrictEqual } from "node:util";
import type { StoredEntity } from "../../codec/record.js";
import { KEY } from "../../indexes/kind-entry.js";
import { withToJSON } from "../../json/rows.js";
import { fillFields } from "../../model/from-stored.js";
import { plainProperties } from "../../model/registry.js";
import { instantiate, type Fields } from "../../schema/field.js";
import { idForField } from "../../schema/identity.js";
import type { ModelSchema } from "../../schema/schema.js";
import { embeddedIn, type Shape } from "../../schema/shape.js";
import { Entity } from "../../value/entity.js";
import { isEmbedded, type Properties } from "../../value/value.js";

/** @param paths In field names if there is a schema. */
export function select(
  stored: StoredEntity,
  paths: readonly string[],
  schema: ModelSchema | undefined,
): Fields {
  let source: Fields = plainProperties(stored);
  if (schema) {
    const properties = plainProperties(stored);
    const instance = instantiate(schema.class);
    fillFields(schema, instance, properties);
    source = Object.fromEntries(
      schema.fields.map(({ field, name, computed }) => [
        field,
        computed ? properties[name] : instance[field],
      ]),
    );
    if (schema.id) source[schema.id.field] = idForField(schema, stored.key, stored.bigintId);
  }
  const row = {
    key: stored.key,
    ...(pick(
      source,
      paths.filter((path) => path !== "key"),
    ) as Fields),
  };
  return withToJSON(row, schema);
}

/** A projection as GQL has it: an `Entity` with just these stored properties. */
export function project(stored: StoredEntity, paths: readonly string[]): Entity {
  const wanted = paths.filter((path) => path !== KEY);
  return new Entity(stored.key, pick(plainProperties(stored), wanted) as Properties);
}

/** A selection by stored names, whose JSON leaves out what the entity's model hides. */
export function selectStored(
  stored: StoredEntity,
  schema: ModelSchema | undefined,
  build: (entity: StoredEntity) => object,
): object {
  const result = build(stored);
  const all = plainProperties(stored);
  const shown = schema ? withoutHidden([schema], all) : all;
  if (!schema || isDeepStrictEqual(shown, all)) return result;
  const visible = build({ ...stored, properties: shown as Properties }) as {
    toJSON(options: unknown): unknown;
  };
  const toJSON = (options: unknown): unknown => visible.toJSON(options);
  return Object.defineProperty(result, "toJSON", { value: toJSON, writable: true, configurable: true });
}

/** @param shapes Those that the value may have. */
function withoutHidden(shapes: readonly Shape[], value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutHidden(shapes, item));
  if (shapes.length === 0 || !isEmbedded(value)) return value;
  const entries = Object.entries(value).flatMap(([name, inner]) => {
    const fields = shapes.flatMap((shape) => shape.fields.filter((field) => field.name === name));
    return fields.some(({ hidden }) => hidden)
      ? []
      : [[name, withoutHidden(fields.flatMap(embeddedIn), inner)]];
  });
  return Object.fromEntries(entries);
}

function pick(value: unknown, paths: readonly string[]): unknown {
  if (Array.isArray(value)) return value.map((item) => pick(item, paths));
  if (!isEmbedded(value) || value instanceof Map || value instanceof Set) return value;
  const inner = new Map<string, string[] | undefined>();
  for (const path of paths) {
    const dot = Object.hasOwn(value, path) ? -1 : path.indexOf(".");
    const name = dot < 0 ? path : path.slice(0, dot);
    // A whole property covers any path within it.
    if (dot < 0) inner.set(name, undefined);
    else if (!inner.has(name) || inner.get(name))
      inner.set(name, [...(inner.get(name) ?? []), path.slice(dot + 1)]);
  }
  const read = (name: string): unknown =>
    name in Object.prototype && !Object.hasOwn(value, name) ? undefined : value[name];
  return Object.fromEntries(
    [...inner].map(([name, rest]) => [name, rest ? pick(read(name), rest) : read(name)]),
  );
}
