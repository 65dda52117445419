/** The entities around one: those below it, those that refer to it, and those that would go with it. */
import { Key, type BoundQuery, type Entity } from "../../index.js";
import { gqlName } from "../gql-text.js";
import type { Answer, Relatives } from "../protocol.js";
import type { Call } from "./context.js";
import { MAX_PROPERTIES } from "./overview.js";

const KEYS_SHOWN = 20;
const COUNT_UP_TO = 10_000;

/** The count is of all descendants, so that those under a parent which was never stored can be found too. */
export const children: Call<"children"> = async ({ stored, signal }, args) => {
  const key = Key.parse(args.key);
  const view = stored.namespace(key.namespace);
  const found: Relatives[] = [];
  for (const kind of await view.kinds()) {
    signal.throwIfAborted();
    const below = view.query(kind).ancestor(key).where("key", ">", key);
    const relatives = await describe(kind, below, view.query(kind).parent(key));
    if (relatives) found.push(relatives);
  }
  return found;
};

/** Whatever holds the key in an indexed property, within the key's namespace. */
export const referrers: Call<"referrers"> = async ({ stored, signal }, args) => {
  const key = Key.parse(args.key);
  const view = stored.namespace(key.namespace);
  const found: Answer<"referrers"> = [];
  for (const kind of await view.kinds()) {
    for (const property of await view.properties(kind, { limit: MAX_PROPERTIES })) {
      signal.throwIfAborted();
      const gql = `SELECT __key__ FROM ${gqlName(kind)} WHERE ${gqlName(property)} = @key`;
      const result = await view.runGql(gql, { bindings: { key } });
      const relatives = result.type === "query" && (await describe(kind, result.query, result.query));
      if (relatives) found.push({ ...relatives, property });
    }
  }
  return found;
};

export const previewDelete: Call<"previewDelete"> = async ({ stored }, args) => {
  const { cascaded, cleared } = await stored.previewDelete(Key.parse(args.key));
  return { deleted: byKind(cascaded), cleared: byKind(cleared) };
};

async function describe(
  kind: string,
  counted: BoundQuery<Entity, unknown>,
  listed: BoundQuery<Entity, unknown>,
): Promise<Relatives | undefined> {
  const count = await counted.limit(COUNT_UP_TO).count();
  if (count === 0) return undefined;
  const keys = await listed.limit(KEYS_SHOWN).keys();
  return { kind, count, atLeast: count === COUNT_UP_TO, keys: keys.map(String) };
}

function byKind(all: readonly Key[]): Relatives[] {
  return [...new Set(all.map(({ kind }) => kind))].sort().map((kind) => {
    const keys = all.filter((key) => key.kind === kind);
    return { kind, count: keys.length, keys: keys.slice(0, KEYS_SHOWN).map(String) };
  });
}
