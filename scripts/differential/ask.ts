/** Puts a probe to one server. Cursors, versions and times are each server's own, and are left out of the answer. */
import type {
  EntityResult,
  WireEntity,
  WireKey,
  WireMutation,
  WireQuery,
} from "../../src/server/wire/messages.js";
import { Refusal, type Peer } from "./peer.js";
import type { Probe, QueryProbe } from "./probes.js";
import { keyText } from "./text.js";

export interface Answer {
  readonly status: string;
  /** Of a refusal. It is shown, and not compared. */
  readonly message: string;
  /** After a commit, even one that is refused, what has become of its entities. */
  readonly rows: readonly WireEntity[];
}

interface Batch {
  readonly entityResults?: EntityResult[];
  readonly aggregationResults?: { aggregateProperties?: WireEntity["properties"] }[];
  readonly endCursor?: Uint8Array;
}

/** More than any query has, so that a cursor that does not advance is a difference and not a hang. */
const MOST_ROWS = 400;

/** It leaves `stored` as it was, so that no probe depends on another. */
export async function ask(peer: Peer, probe: Probe, stored: readonly WireEntity[]): Promise<Answer> {
  if (probe.type === "query") return answerOf(query(peer, probe));
  if (probe.type === "lookup") return answerOf(lookup(peer, probe.keys));

  const touched = new Map(probe.mutations.map(keyOf).map((key) => [keyText(key), key]));
  const answer = await answerOf(commit(peer, probe.mutations, probe.transactional).then(() => []));
  const rows = await lookup(peer, [...touched.values()]);
  const undo = Array.from(touched, ([text, key]) => {
    const upsert = stored.find((entity) => keyText(entity.key!) === text);
    return upsert ? { upsert } : { delete: key };
  });
  await commit(peer, undo);
  return { ...answer, rows };
}

export function keyOf(mutation: WireMutation): WireKey {
  return mutation.delete ?? (mutation.insert ?? mutation.update ?? mutation.upsert)!.key!;
}

export async function commit(peer: Peer, mutations: WireMutation[], transactional = false): Promise<void> {
  if (!transactional) return void (await peer.call("commit", { mode: "NON_TRANSACTIONAL", mutations }));
  const { transaction } = await peer.call<{ transaction: Uint8Array }>("beginTransaction", {});
  try {
    await peer.call("commit", { mode: "TRANSACTIONAL", transaction, mutations });
  } catch (error) {
    // An emulator may still hold the transaction's locks.
    await peer.call("rollback", { transaction }).catch(() => {});
    throw error;
  }
}

async function answerOf(rows: Promise<WireEntity[]>): Promise<Answer> {
  try {
    return { status: "OK", message: "", rows: await rows };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { status: error.status, message: error.message, rows: [] };
  }
}

/** The protocol leaves the order of a lookup's results open. */
async function lookup(peer: Peer, keys: WireKey[]): Promise<WireEntity[]> {
  const { found = [] } = await peer.call<{ found?: EntityResult[] }>("lookup", { keys });
  return found.map(({ entity }) => entity!).sort((a, b) => (keyText(a.key!) < keyText(b.key!) ? -1 : 1));
}

async function query(peer: Peer, probe: QueryProbe): Promise<WireEntity[]> {
  const { query, aggregations, pageSize, endAfter } = probe;
  const partitionId = { namespaceId: probe.namespace };
  const run = async (changes: WireQuery): Promise<{ rows: WireEntity[]; end: Uint8Array | undefined }> => {
    const request = { partitionId, query: { ...query, ...changes } };
    const { batch } = await peer.call<{ batch: Batch }>("runQuery", request);
    return { rows: (batch.entityResults ?? []).map(({ entity }) => entity!), end: batch.endCursor };
  };

  if (aggregations) {
    const request = { partitionId, aggregationQuery: { nestedQuery: query, aggregations } };
    const { batch } = await peer.call<{ batch: Batch }>("runAggregationQuery", request);
    return (batch.aggregationResults ?? []).map((result) => ({ properties: result.aggregateProperties }));
  }
  if (endAfter) {
    const { rows, end } = await run({ limit: { value: endAfter } });
    return rows.length > 0 ? (await run({ endCursor: end })).rows : [];
  }
  // The data is small enough for any result to come in one batch.
  if (!pageSize) return (await run({})).rows;

  const all: WireEntity[] = [];
  for (let startCursor: Uint8Array | undefined; all.length < MOST_ROWS;) {
    const { rows, end } = await run({ limit: { value: pageSize }, startCursor });
    all.push(...rows);
    if (rows.length < pageSize) break;
    startCursor = end;
  }
  return all;
}
