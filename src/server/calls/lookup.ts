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

export async function lookup(request: Request, call: Call): Promise<object> {
  const { store, partitions, transactions, sizeOfReply } = call;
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
    const deferred = new Set<WireKey>();
    let smallestDeferred: { key: WireKey; result: EntityResult; size: number } | undefined;
    let full = false;
    let room = REPLY_BYTES - sizeBound(wireKeys);
    for (const [i, entity] of entities.entries()) {
      const key = wireKeys[i]!;
      if (!entity) {
        missing.push({ entity: { key }, version: String(version) });
        continue;
      }
      if (full) {
        deferred.add(key);
        continue;
      }
      const result = fullResult(entity, partitions, catalog.layout(entity.key.kind), mask);
      const size = sizeBound(result);
      if (size <= room) {
        found.push(result);
        room -= size;
        continue;
      }
      deferred.add(key);
      full = found.length > 0;
      if (size < (smallestDeferred?.size ?? Infinity)) smallestDeferred = { key, result, size };
    }
    // Every key is named in the reply, so an entity that nearly fills one waits until the others have been answered.
    if (smallestDeferred && found.length === 0) {
      const { key, result } = smallestDeferred;
      const others = [...deferred].filter((each) => each !== key);
      const reply = { found: [result], missing, deferred: others, readTime: timeOfStamp(version) };
      if (missing.length === 0 || sizeOfReply(reply) <= REPLY_BYTES) return reply;
    }
    return { found, missing, deferred: [...deferred], readTime: timeOfStamp(version) };
  });
}
