import { entityRow } from "../../codec/row-keys.js";
import type { EntityResult, Request, WireKey } from "../wire/messages.js";
import { complete, isReserved } from "../wire/partitions.js";
import { parseMask } from "../wire/property-paths.js";
import { REPLY_BYTES, sizeBound } from "../wire/reply-size.js";
import { invalid, unimplemented } from "../wire/status.js";
import { timeOfStamp } from "../wire/times.js";
import { fullResult } from "../wire/write-values.js";
import type { Call } from "./call.js";

const MAX_KEYS = 1000;

export async function lookup(request: Request, { store, partitions, transactions }: Call): Promise<object> {
  const asked = (request.keys ?? []).map((key) => complete(partitions.entityKey(key)));
  if (asked.length > MAX_KEYS) throw invalid(`A lookup takes at most ${MAX_KEYS} keys, got ${asked.length}.`);
  if (asked.some(({ kind }) => isReserved(kind))) throw unimplemented("lookups of metadata or statistics");
  const keys = [...new Map(asked.map((key) => [entityRow(key), key])).values()];
  const mask = parseMask(request.propertyMask);

  return transactions.read(partitions, request.readOptions, async ({ entityStore, version }) => {
    const entities = await entityStore.get(keys);
    const catalog = await entityStore.catalogIn(store.connection);
    const wireKeys = keys.map((key) => partitions.write(key));
    const found: EntityResult[] = [];
    const missing: EntityResult[] = [];
    const deferred: WireKey[] = [];
    let room = REPLY_BYTES - sizeBound(wireKeys);
    for (const [i, entity] of entities.entries()) {
      const key = wireKeys[i]!;
      if (!entity) {
        missing.push({ entity: { key }, version: String(version) });
        continue;
      }
      const result =
        deferred.length === 0 && fullResult(entity, partitions, catalog.layout(entity.key.kind), mask);
      if (result && ((room -= sizeBound(result)) >= 0 || found.length === 0)) found.push(result);
      else deferred.push(key);
    }
    return { found, missing, deferred, readTime: timeOfStamp(version) };
  });
}
