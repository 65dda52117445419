/** Reads and writes of one entity. */
import { invalidArgument } from "../../arguments.js";
import { DatastoreError, Key, type Transaction } from "../../index.js";
import { getExact, putExact } from "../../transfer/index.js";
import { inNamespace } from "../key-path.js";
import type { Stored, Written } from "../protocol.js";
import type { Call, Context } from "./context.js";

/** A path leaves out the app, so a key string from production finds its entity in a copy. */
export const resolve: Call<"resolve"> = async ({ stored }, { text, namespace }) => {
  if (typeof text !== "string") throw invalidArgument("A key is given as text.");
  const given = text.trim();
  // No key string has a bare colon.
  const key = /^\/|^[^%{]+:/.test(given) ? Key.parse(given.replace(/^\/?/, "/")) : Key.fromUrlsafe(given);
  if (!key.isComplete) throw new DatastoreError("INVALID_KEY", `${key.toString()} has no id.`);
  return inNamespace(key.toString(), stored.namespaceName ?? namespace ?? "");
};

export const entity: Call<"entity"> = async ({ stored }, args) => {
  const key = Key.parse(args.key);
  // A key that has been loaded has the database's app.
  const [json, loaded] = await Promise.all([getExact(stored, key), stored.get(key, { cache: false })]);
  return { entity: json, urlsafe: loaded?.key.urlsafe() };
};

export const save: Call<"save"> = (context, { key, properties, version }) =>
  unlessChanged(context, key, version, (tx) => putExact(tx, { key, properties }));

export const remove: Call<"delete"> = (context, { key, version }) =>
  unlessChanged(context, key, version, async (tx) => void (await tx.delete(Key.parse(key))));

async function unlessChanged(
  { db, readOnly }: Context,
  path: string,
  version: number | undefined,
  write: (tx: Transaction) => Promise<Stored | undefined>,
): Promise<Written> {
  if (readOnly) throw new DatastoreError("READ_ONLY", "This studio is read-only.");
  const key = Key.parse(path);
  return db.transaction(async (tx) => {
    const current = key.isComplete ? await getExact(tx, key) : undefined;
    if (current?.version !== version) return { conflict: true, entity: current };
    return { conflict: false, entity: await write(tx) };
  });
}
