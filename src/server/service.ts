import { prefixRange } from "../codec/byte-string.js";
import { keyOfEntityRow, TABLE } from "../codec/row-keys.js";
import type { Database } from "../datastore/scope.js";
import { scanChunks } from "../engine/scan-chunks.js";
import { DeleteBatches } from "../store/commits/delete-batches.js";
import { DELETE } from "../store/commits/mutation.js";
import type { Call } from "./calls/call.js";
import { commit } from "./calls/commit.js";
import { forgetHomeProject, homeProject } from "./calls/home-project.js";
import { allocateIds, reserveIds } from "./calls/ids.js";
import { createIndex, deleteIndex, getIndex, listIndexes } from "./calls/index-admin.js";
import { lookup } from "./calls/lookup.js";
import { OpenTransactions } from "./calls/open-transactions.js";
import { runAggregationQuery } from "./calls/run-aggregation.js";
import { runQuery } from "./calls/run-query.js";
import type { CompositeIndexes } from "./indexes/composite-indexes.js";
import type { Settings } from "./options.js";
import type { Request } from "./wire/messages.js";
import { addressOf, Partitions } from "./wire/partitions.js";
import type { Protocol } from "./wire/protocol.js";

type Handler = (request: Request, call: Call) => Promise<object>;

const METHODS = {
  lookup,
  runQuery,
  runAggregationQuery,
  commit,
  allocateIds,
  reserveIds,
  beginTransaction: async (request, { partitions, transactions }) => ({
    transaction: await transactions.begin(partitions, request.transactionOptions),
  }),
  async rollback(request, { partitions, transactions }) {
    transactions.rollback(partitions, request.transaction);
    return {};
  },
  listIndexes,
  getIndex,
  createIndex,
  deleteIndex,
} satisfies Record<string, Handler>;

type Method = keyof typeof METHODS;

export function isMethod(name: string): name is Method {
  return Object.hasOwn(METHODS, name);
}

/** Datastore's calls on one database, whatever carries the messages. */
export class Service {
  readonly transactions: OpenTransactions;

  constructor(
    private readonly database: Database,
    readonly protocol: Protocol,
    private readonly indexes: CompositeIndexes,
    private readonly settings: Settings,
  ) {
    this.transactions = new OpenTransactions(database.store, settings);
  }

  handle(method: Method, request: Request): Promise<object> {
    const { protocol, transactions, indexes } = this;
    const { store, app } = this.database;
    const sizeOfReply = (reply: object): number =>
      protocol.binary.write(protocol.rpcs.get(method)!.reply, reply).length;
    return store.lifetime.during(async () => {
      const { project, database } = addressOf(request);
      // A transaction settles the matter as it begins, so that its reads and its writes are in one place.
      const writes =
        method === "commit" || method === "beginTransaction" || !!request.readOptions?.newTransaction;
      const home = this.settings.project ?? (await homeProject(store, project, writes));
      const partitions = new Partitions(project, database, home, app);
      return METHODS[method](request, { store, partitions, transactions, indexes, protocol, sizeOfReply });
    });
  }

  /** Ordinary deletes, so that indexes, the cache and the change log stay right. */
  reset(): Promise<void> {
    const { store } = this.database;
    return store.lifetime.during(async () => {
      store.checkWritable();
      this.transactions.abandonAll();
      await store.withSnapshot(async (snapshot) => {
        const batches = new DeleteBatches((mutations) => store.write(mutations));
        for await (const rows of scanChunks(snapshot, prefixRange(TABLE.entities)))
          await batches.add(rows.map(({ key }) => ({ key: keyOfEntityRow(key), change: DELETE })));
        await batches.flush();
      });
      await forgetHomeProject(store);
    });
  }
}
