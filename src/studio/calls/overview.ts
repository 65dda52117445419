/** What a database holds: its namespaces, kinds, properties and indexes. */
import type { Datastore } from "../../index.js";
import type { Index } from "../protocol.js";
import type { Call } from "./context.js";

/** An object that is used as a map has a path for each of its keys. */
export const MAX_PROPERTIES = 500;

export const outline: Call<"outline"> = async ({ stored, readOnly }, args) => {
  const inUse = await stored.namespaces();
  const namespace = args.namespace ?? stored.namespaceName ?? inUse[0] ?? "";
  const view = stored.namespace(namespace);
  // A kind that a model declares is listed while it is still empty, so that its first entity can be made.
  const declared = (await stored.indexes()).map(({ kind }) => kind);
  const kinds = [...new Set([...(await view.kinds()), ...declared])].sort();
  return { readOnly, namespace, namespaces: [...new Set([...inUse, namespace])].sort(), kinds };
};

export const counts: Call<"counts"> = async ({ stored, signal }, { namespace }) => {
  const view = stored.namespace(namespace);
  const found: [string, number][] = [];
  for (const kind of await view.kinds()) {
    signal.throwIfAborted();
    found.push([kind, await view.query(kind).count()]);
  }
  return found;
};

export const sizes: Call<"sizes"> = ({ stored }) => stored.stats();

export const properties: Call<"properties"> = async ({ stored }, { namespace, kind }) =>
  stored.namespace(namespace).properties(kind, { limit: MAX_PROPERTIES });

export const indexes: Call<"indexes"> = async ({ stored }) => {
  const totals = new Map<string, number>();
  const listed: Index[] = [];
  for (const { progress: done, ...index } of await stored.indexes()) {
    if (done !== undefined && !totals.has(index.kind))
      totals.set(index.kind, await countAll(stored, index.kind));
    listed.push(
      done === undefined ? index : { ...index, progress: { done, total: totals.get(index.kind)! } },
    );
  }
  return listed;
};

/** In every namespace. */
async function countAll(db: Datastore, kind: string): Promise<number> {
  let total = 0;
  for (const namespace of await db.namespaces()) total += await db.namespace(namespace).query(kind).count();
  return total;
}
