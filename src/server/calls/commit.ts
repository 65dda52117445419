import { entityRow } from "../../codec/row-keys.js";
import { nextStamp } from "../../store/commits/slot.js";
import type { EntityStore } from "../../store/entity-store.js";
import type { Request } from "../wire/messages.js";
import { checkReplySize } from "../wire/reply-size.js";
import { invalid } from "../wire/status.js";
import { LONGEST_TIME, timeOfStamp } from "../wire/times.js";
import type { Call } from "./call.js";
import { readMutation, type Operation, type RequestedMutation } from "./mutations.js";

export async function commit(request: Request, call: Call): Promise<object> {
  const { store, partitions, transactions, sizeOfReply } = call;
  const { transaction, singleUseTransaction, mutations = [] } = request;
  const transactional = request.mode !== "NON_TRANSACTIONAL";
  if (transactional !== Boolean(transaction ?? singleUseTransaction))
    throw invalid(
      `A ${transactional ? "transactional commit needs a" : "non-transactional commit takes no"} transaction.`,
    );
  if (singleUseTransaction?.readOnly) throw invalid("A single-use transaction cannot be read-only.");

  const write = async (entityStore: EntityStore): Promise<object[]> => {
    if (mutations.length === 0) return [];
    const catalog = await entityStore.catalogIn(store.connection);
    const now = entityStore.now();
    const requested = mutations.map((mutation) => readMutation(mutation, partitions, catalog, now));
    checkSequences(requested, transactional);
    const mutationResults = requested.map((mutation) => mutation.longestResult());
    checkReplySize(sizeOfReply({ mutationResults, commitTime: LONGEST_TIME }), "mutations");
    const entities = await entityStore.write(requested);
    return requested.map((mutation, i) => mutation.result(entities[i]));
  };
  // A transaction that has read nothing is the same as one atomic write, and that cannot be aborted.
  const mutationResults = await (transaction
    ? transactions.commit(partitions, transaction, (entityStore) => {
        if (entityStore.readOnly && mutations.length > 0)
          throw invalid("A read-only transaction cannot write.");
        return write(entityStore);
      })
    : write(store));
  return { mutationResults, commitTime: transactional ? timeOfStamp(nextStamp()) : undefined };
}

function checkSequences(mutations: readonly RequestedMutation[], transactional: boolean): void {
  const latest = new Map<string, Operation>();
  for (const { key, operation } of mutations) {
    if (!key.isComplete) continue;
    const row = entityRow(key);
    const earlier = latest.get(row);
    if (earlier && !transactional)
      throw invalid(
        "A non-transactional commit may not contain multiple mutations affecting the same entity.",
      );
    if (earlier && operation === (earlier === "delete" ? "update" : "insert"))
      throw invalid(`In one commit, ${operation} cannot follow ${earlier} of the same entity.`);
    latest.set(row, operation);
  }
}
