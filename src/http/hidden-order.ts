import type { QueryState } from "../datastore/queries/query.js";
import { DatastoreError } from "../errors.js";
import { shapeOf, type Shape } from "../schema/shape.js";
import { itemType } from "../schema/value-type.js";

const RANGES: readonly unknown[] = ["<", "<=", ">", ">=", "starts-with"];

/** A cursor holds the values that the last item sorts by, and a client can decode it. */
export function refuseHiddenOrder({ source, sorts, filters }: QueryState): void {
  if (typeof source !== "function") return;
  const paths = sorts.length > 0 ? sorts.map(([path]) => path) : filters.flatMap(rangedPaths);
  const hidden = paths.map(String).find((path) => isHidden(shapeOf(source), path.split(".")));
  if (hidden === undefined) return;
  throw new DatastoreError(
    "INVALID_QUERY",
    `${source.name}.${hidden} is hidden, and the cursor of a page in its order would reveal it. Add or change orderBy.`,
  );
}

/** With no sort, a range filter gives the order. The query is not checked yet, so a filter may be anything. */
function rangedPaths(filter: unknown): unknown[] {
  if (Array.isArray(filter)) return RANGES.includes(filter[1]) ? [filter[0]] : [];
  const { filters } = Object(filter) as { filters?: unknown };
  return Array.isArray(filters) ? filters.flatMap(rangedPaths) : [];
}

function isHidden(shape: Shape, [name, ...below]: readonly string[]): boolean {
  const field = name === undefined ? undefined : shape.byField.get(name);
  if (!field) return false;
  const type = itemType(field.type);
  return field.hidden || (type.sort === "embedded" && isHidden(shapeOf(type.class), below));
}
