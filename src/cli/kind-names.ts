import type { Scope } from "../datastore/scope.js";
import { storedKinds } from "../query/query-context.js";

/** The kinds that have entities in any namespace, and those that a model has declared. */
export function kindNames({ database: { store } }: Scope): Promise<string[]> {
  return store.withSnapshot(async (snapshot) => {
    const declared = (await store.catalogIn(snapshot)).kinds.keys();
    return [...new Set([...(await storedKinds(snapshot)), ...declared])].sort();
  });
}
