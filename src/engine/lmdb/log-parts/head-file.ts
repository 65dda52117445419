import type { Head } from "../../log/parts.js";
import { addon, MDB_RDONLY, open, type LmdbDatabase, type ReadTransaction } from "../native.js";
import { headOptions } from "./members.js";

const HEAD = "h";
const HOLDER = "w";

/** The two rows that members share. Each is a few doubles. */
export class HeadFile {
  readonly db: LmdbDatabase;
  readonly transaction: ReadTransaction;
  readonly #numbers = new Float64Array(4);
  readonly #bytes = new Uint8Array(this.#numbers.buffer);
  #head: Head | undefined;

  constructor(directory: string) {
    this.db = open(headOptions(directory));
    try {
      this.transaction = new addon.Txn(this.db.env, MDB_RDONLY);
      addon.resetTxn(this.transaction.address);
    } catch (error) {
      void this.db.close();
      throw error;
    }
  }

  head(): Head | undefined {
    const numbers = this.#read(HEAD);
    if (!numbers) return undefined;
    const read = { id: numbers[0]!, written: numbers[1]!, number: numbers[2]!, synced: numbers[3]! };
    const last = this.#head;
    const isSame =
      last?.number === read.number &&
      last.written === read.written &&
      last.synced === read.synced &&
      last.id === read.id;
    return isSame ? last : (this.#head = read);
  }

  /** Within a write transaction, which copies the bytes at once. */
  setHead(head: Head | undefined): void {
    if (!head) return void this.db.removeSync(HEAD);
    this.#numbers.set([head.id, head.written, head.number, head.synced]);
    this.db.putSync(HEAD, this.#bytes);
  }

  holder(): number {
    return this.#read(HOLDER)?.[0] ?? 0;
  }

  /** Outside a write transaction, this is one of its own. */
  setHolder(holder: number): Promise<unknown> {
    return this.db.put(HOLDER, new Uint8Array(Float64Array.of(holder).buffer));
  }

  /** Its slot is free on return. */
  close(): Promise<void> {
    this.transaction.abort();
    return this.db.close();
  }

  #read(key: string): Float64Array | undefined {
    const shared = this.db.getBinaryFast(key, this);
    addon.resetTxn(this.transaction.address);
    if (!shared) return undefined;
    const bytes = this.#bytes;
    for (let i = 0; i < bytes.length; i++) bytes[i] = shared[i]!;
    return this.#numbers;
  }
}
