/** What a GQL statement gives, as rows. */
import type { GqlResult } from "../../datastore/queries/gql.js";
import type { GqlStatement } from "../../gql/statement.js";
import { KEY } from "../../indexes/kind-entry.js";
import { Key } from "../../key/key.js";
import type { Entity } from "../../value/entity.js";
import { isEmbedded, type Value } from "../../value/value.js";
import { entityToJson } from "../json/write-typed.js";
import { records, type Rows } from "./rows.js";

interface Hit {
  readonly entity: Entity | Key;
  readonly score?: number;
  readonly distance?: number;
}

/** @param result Of a handle with no models, where what is not a key is an `Entity`. */
export function rowsOf(
  result: Exclude<GqlResult, { type: "explanation" }>,
  statement: GqlStatement,
): Rows<unknown> {
  switch (result.type) {
    case "aggregates":
      return records([], [result.values]);
    case "groups":
      return records(result.columns, result.rows);
    case "hits":
      return hitRows(result.hits as Hit[], statement);
    case "query":
      return entityRows(result.query as AsyncIterable<Entity | Key>, result.columns);
  }
}

function entityRows(
  items: Rows<Entity | Key>["items"],
  projection: readonly string[] | undefined,
): Rows<Entity | Key> {
  return {
    items,
    columns: projection ?? [KEY],
    open: !projection,
    json: (item) => (item instanceof Key ? item.toString() : entityToJson(item)),
    cells(item) {
      if (item instanceof Key) return new Map([[KEY, item]]);
      const { key, properties } = item;
      if (!projection) return new Map([[KEY, key], ...Object.entries(properties)]);
      return new Map(projection.map((path) => [path, path === KEY ? key : valueAt(properties, path)]));
    },
  };
}

/** A table has the score or the distance first, under a name that no property is likely to have. */
function hitRows(items: readonly Hit[], { projection, ranking }: GqlStatement): Rows<Hit> {
  const entities = entityRows([], projection);
  const name = ranking?.type === "search" ? "score" : "distance";
  return {
    items,
    columns: [`__${name}__`, ...entities.columns],
    open: entities.open,
    json: (hit) => ({ entity: entities.json(hit.entity), [name]: hit[name]! }),
    cells: (hit) => new Map([[`__${name}__`, hit[name]], ...entities.cells(hit.entity)]),
  };
}

function valueAt(value: Value | undefined, path: string): Value | undefined {
  if (Array.isArray(value)) return value.map((item: Value) => valueAt(item, path) ?? null);
  if (!isEmbedded(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  const dot = path.indexOf(".");
  return dot < 0 ? undefined : valueAt(value[path.slice(0, dot)], path.slice(dot + 1));
}
