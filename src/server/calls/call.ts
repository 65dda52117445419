import type { Store } from "../../store/store.js";
import type { Partitions } from "../wire/partitions.js";
import type { OpenTransactions } from "./open-transactions.js";

/** What the handler of a request works with. */
export interface Call {
  readonly store: Store;
  readonly partitions: Partitions;
  readonly transactions: OpenTransactions;
  /** The bytes that a reply to this call takes on the wire. */
  readonly sizeOfReply: (reply: object) => number;
}
