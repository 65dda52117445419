import type { Store } from "../../store/store.js";
import type { CompositeIndexes } from "../indexes/composite-indexes.js";
import type { Partitions } from "../wire/partitions.js";
import type { Protocol } from "../wire/protocol.js";
import type { OpenTransactions } from "./open-transactions.js";

/** What the handler of a request works with. */
export interface Call {
  readonly store: Store;
  readonly partitions: Partitions;
  readonly transactions: OpenTransactions;
  readonly indexes: CompositeIndexes;
  readonly protocol: Protocol;
  /** The bytes that a reply to this call takes on the wire. */
  readonly sizeOfReply: (reply: object) => number;
}
