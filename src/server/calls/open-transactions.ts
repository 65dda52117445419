import { randomBytes } from "node:crypto";
import { asBuffer } from "../../codec/byte-string.js";
import { hasCode } from "../../errors.js";
import { nextStamp } from "../../store/commits/slot.js";
import type { EntityStore } from "../../store/entity-store.js";
import type { Store } from "../../store/store.js";
import { StoreTransaction } from "../../store/transactions/store-transaction.js";
import type { ReadOptions, TransactionOptions } from "../wire/messages.js";
import type { Partitions } from "../wire/partitions.js";
import { invalid, StatusError, unimplemented } from "../wire/status.js";

export interface TransactionLimits {
  readonly maxTransactions: number;
  readonly transactionIdleTimeout: number;
  readonly transactionLifetime: number;
}

/** Where a read takes place. */
export interface Reading {
  readonly entityStore: EntityStore;
  /** The stamp of the moment that is read. */
  readonly version: number;
}

interface Entry extends Reading {
  readonly entityStore: StoreTransaction;
  readonly idle: NodeJS.Timeout;
  readonly deadline: NodeJS.Timeout;
}

/** The transactions that clients have begun. Each holds a snapshot, so their number and their age are bounded. */
export class OpenTransactions {
  readonly #open = new Map<string, Entry>();
  /** Clients roll back after a failed commit, and must not get a second error that hides the first. */
  readonly #failed = new Set<string>();
  #beginning = 0;

  constructor(
    private readonly store: Store,
    private readonly limits: TransactionLimits,
  ) {}

  async begin(owner: Partitions, { readOnly }: TransactionOptions = {}): Promise<Uint8Array> {
    if (readOnly?.readTime) throw unimplemented("reads at a past time");
    const { maxTransactions, transactionIdleTimeout, transactionLifetime } = this.limits;
    if (this.#open.size + this.#beginning >= maxTransactions)
      throw new StatusError(
        "RESOURCE_EXHAUSTED",
        `${maxTransactions} transactions are open. Commit or roll back some.`,
      );
    this.#beginning++;
    const entityStore = await StoreTransaction.begin(this.store, !!readOnly).finally(() => this.#beginning--);
    const id = randomBytes(16);
    const name = nameOf(owner, id);
    const expireIn = (delay: number): NodeJS.Timeout =>
      setTimeout(() => this.#take(name).abandon(), delay).unref();
    this.#open.set(name, {
      entityStore,
      version: nextStamp(),
      idle: expireIn(transactionIdleTimeout),
      deadline: expireIn(transactionLifetime),
    });
    return id;
  }

  /** Runs a read where its options say. The reply gains the id of a transaction that they begin. */
  async read(
    owner: Partitions,
    options: ReadOptions = {},
    work: (reading: Reading) => Promise<object>,
  ): Promise<object> {
    if (options.readTime) throw unimplemented("reads at a past time");
    const begun = options.newTransaction && (await this.begin(owner, options.newTransaction));
    const id = begun ?? options.transaction;
    if (!id) return work({ entityStore: this.store, version: nextStamp() });
    const name = nameOf(owner, id);
    const entry = this.#open.get(name);
    if (!entry) throw expired();
    entry.idle.refresh();
    try {
      return { ...(await entry.entityStore.lifetime.during(() => work(entry))), transaction: begun };
    } catch (error) {
      // The client never learns the id, so it could not roll back.
      if (begun && this.#open.has(name)) this.#take(name).abandon();
      throw hasCode(error, "CLOSED") ? expired() : error;
    }
  }

  /** Lets `write` add its mutations, and commits. The transaction ends whatever happens. */
  async commit<T>(
    owner: Partitions,
    id: Uint8Array,
    write: (entityStore: StoreTransaction) => Promise<T>,
  ): Promise<T> {
    const name = nameOf(owner, id);
    const entityStore = this.#take(name);
    try {
      const result = await write(entityStore);
      if (await entityStore.commit())
        throw new StatusError("ABORTED", "The transaction conflicts with another write. Please try again.");
      return result;
    } catch (error) {
      if (this.#failed.add(name).size > this.limits.maxTransactions)
        this.#failed.delete(this.#failed.values().next().value!);
      throw error;
    } finally {
      entityStore.abandon();
    }
  }

  rollback(owner: Partitions, id: Uint8Array = new Uint8Array()): void {
    const name = nameOf(owner, id);
    if (!this.#failed.delete(name)) this.#take(name).abandon();
  }

  abandonAll(): void {
    for (const name of this.#open.keys()) this.#take(name).abandon();
  }

  #take(name: string): StoreTransaction {
    const entry = this.#open.get(name);
    if (!entry) throw expired();
    this.#open.delete(name);
    clearTimeout(entry.idle);
    clearTimeout(entry.deadline);
    return entry.entityStore;
  }
}

/** An id is valid only in the database that it was begun in. */
function nameOf({ project, database }: Partitions, id: Uint8Array): string {
  return `${project}/${database}/${asBuffer(id).toString("hex")}`;
}

function expired(): StatusError {
  return invalid("The referenced transaction has expired or is no longer valid.");
}
