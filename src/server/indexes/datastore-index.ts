/** A composite index in Datastore's terms, and in the catalog's. */
import { KEY, type IndexDefinition, type Sort } from "../../indexes/kind-entry.js";
import { isReserved } from "../wire/partitions.js";

/** After its properties it is ordered by ascending key, unless the last of them is the key. */
export interface DatastoreIndex {
  readonly kind: string;
  readonly ancestor: boolean;
  readonly properties: readonly Sort[];
}

const MAX_PROPERTIES = 100;

/** In the catalog, ties break in the direction of the last column, so the key is named only where it differs. */
export function toDefinition({ ancestor, properties }: DatastoreIndex): IndexDefinition {
  const [columns, key = false] = splitKey(properties);
  const implied = columns.at(-1)?.descending === key;
  return {
    columns: implied ? columns : [...columns, { property: KEY, descending: key }],
    ancestor,
    unique: false,
  };
}

export function fromDefinition(kind: string, definition: IndexDefinition): DatastoreIndex {
  const [columns, key = columns.at(-1)?.descending] = splitKey(definition.columns);
  const properties = key ? [...columns, { property: KEY, descending: true }] : columns;
  return { kind, ancestor: definition.ancestor, properties };
}

/** What is wrong with an index, as the end of a sentence. */
export function indexFault({ kind, properties }: DatastoreIndex): string | undefined {
  const names = properties.map(({ property }) => property);
  if (kind === "" || isReserved(kind)) return "needs a kind that is not reserved";
  if (names.length > MAX_PROPERTIES) return `has more than ${MAX_PROPERTIES} properties`;
  if (names.some((name) => name === "" || (name !== KEY && isReserved(name))))
    return "has a property whose name is empty or reserved";
  if (names.slice(0, -1).includes(KEY)) return `can have ${KEY} only as its last property`;
  if (properties.every(({ property, descending }) => property === KEY && !descending))
    return "needs a property";
  return undefined;
}

/** The sorts before the key, and whether the key descends, if it is there. */
function splitKey(sorts: readonly Sort[]): [readonly Sort[], boolean?] {
  const last = sorts.at(-1);
  return last?.property === KEY ? [sorts.slice(0, -1), last.descending] : [sorts];
}
