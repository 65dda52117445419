import { DatastoreError } from "../../errors.js";
import type { IndexState, SearchEntry } from "../../indexes/kind-entry.js";
import { searchName, type SearchDefinition } from "../../indexes/search/search-index.js";

/**
 * The stored search indexes of a kind, and those of the declared ones that are new.
 * @param fresh The state of whatever is new.
 */
export function mergeSearches(
  kind: string,
  stored: readonly SearchEntry[] = [],
  declared: readonly SearchDefinition[],
  fresh: IndexState,
  nextId: number,
): SearchEntry[] | undefined {
  const added = new Map(declared.map((index) => [searchName(kind, index), index]));
  const merged = stored.map((index) =>
    added.delete(searchName(kind, index)) && index.state === "dropping" ? { ...index, state: fresh } : index,
  );
  for (const [name, index] of added) {
    const rival = merged.find(
      (other) =>
        index.type === "vector" &&
        other.type === "vector" &&
        other.property === index.property &&
        other.state !== "dropping",
    );
    if (rival) {
      const message = `No vector fits both ${name} and the database's ${searchName(kind, rival)}. Use a new property, or in a migration drop that index and replace the vectors.`;
      throw new DatastoreError("INVALID_MODEL", message);
    }
    merged.push({ ...index, id: nextId++, state: fresh });
  }
  // A process with no models searches the last text index, which must be the application's even after a rollback.
  const text = declared.find(({ type }) => type === "text");
  const isCurrent = (index: SearchEntry): boolean =>
    !!text && searchName(kind, index) === searchName(kind, text);
  if (merged.filter(({ type }) => type === "text").length > 1)
    merged.sort((a, b) => Number(isCurrent(a)) - Number(isCurrent(b)));
  return merged.length > 0 ? merged : undefined;
}
