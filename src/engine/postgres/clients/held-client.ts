import type { Client, QueryArrayResult } from "pg";
import { fromByteString, toByteString, type ByteString, type Range } from "../../../codec/byte-string.js";
import type { LinkedRows, RecordLink, Row, ScanOptions } from "../../engine.js";
import { byteaArray, TYPES } from "../bytea.js";
import { isDisconnection, isNotPrimary } from "../failures.js";
import type { Statement, Statements } from "../statements.js";
import { processOf, sever } from "./pg-clients.js";

/** What a held client needs of the pool that it came from. */
export interface Lender {
  /** Whether a statement may be prepared by name. */
  readonly prepares: boolean;
  /** Gives up on an answer that will not come. */
  watch<T>(answer: Promise<T>, pgClient: Client): Promise<T>;
  /** Throws if this is a standby and the handle needs the primary. */
  checkServer(pgClient: Client, isStandby: boolean, identity?: string): void;
  onFailure(pgClient: Client, error: unknown): void;
}

/** A value, whether the server is in recovery, and from a `begin` the server's identity. */
type ValueRow = [value: Buffer | null, inRecovery: "t" | "f", identity?: string];

type LinkedRow = [
  head: Buffer | null,
  inRecovery: "t" | "f",
  key: Buffer | null,
  value: Buffer,
  record: Buffer | null,
];

/** A statement with more keys than this is planned afresh: a plan that was kept for a few can take quadratic time. */
const FEW_KEYS = 64;

/** How many rows one statement counts, which keeps it well within the timeout. */
const COUNT_STRIDE = 1_000_000;

/** One connection to the server, held until `release`. Statements run in the order they were sent. */
export class HeldClient {
  #last: Promise<unknown> = Promise.resolve();
  #failure: Error | undefined;
  readonly #onError = (error: unknown): void => void (this.#failure ??= error as Error);

  /** @param giveBack Is told whether the connection is unfit for further use. */
  constructor(
    private readonly pgClient: Client,
    private readonly lender: Lender,
    private readonly giveBack: (broken: boolean) => void,
  ) {
    pgClient.on("error", this.#onError);
  }

  get serverProcess(): number | undefined {
    return processOf(this.pgClient);
  }

  /** The rows of the last statement in the text. */
  query<R extends unknown[]>(statement: Statement, values?: unknown[]): Promise<R[]> {
    const run = async (): Promise<R[]> => {
      if (this.#failure) throw this.#failure;
      try {
        const results = await this.lender.watch(this.#send(statement, values), this.pgClient);
        return ((Array.isArray(results) ? results.at(-1) : results) as QueryArrayResult<R>).rows;
      } catch (error) {
        throw this.#noting(error);
      }
    };
    return (this.#last = this.#last.then(run, run));
  }

  /** Runs a statement whose parameters are arrays of equal length. */
  queryArrays<R extends unknown[]>(
    statement: Statement,
    ...arrays: (readonly (ByteString | Uint8Array)[])[]
  ): Promise<R[]> {
    return this.query(
      arrays[0]!.length > FEW_KEYS ? { text: statement.text } : statement,
      arrays.map(byteaArray),
    );
  }

  /** Begins a transaction, and returns the catalog's row as that sees it. */
  async begin(statement: Statement): Promise<Uint8Array | undefined> {
    return (await this.#valuesOf(await this.query<ValueRow>(statement)))[0];
  }

  async get(
    sql: Statements,
    keys: readonly ByteString[],
    statement = sql.getMany,
  ): Promise<(Uint8Array | undefined)[]> {
    if (keys.length === 0) return [];
    return this.#valuesOf(
      keys.length === 1 && statement === sql.getMany
        ? await this.query<ValueRow>(sql.getOne, [fromByteString(keys[0]!)])
        : await this.queryArrays<ValueRow>(statement, keys),
    );
  }

  async scan(sql: Statements, { start, end }: Range, { limit, reverse }: ScanOptions): Promise<Row[]> {
    const bounds = [fromByteString(start), fromByteString(end), Math.min(limit, Number.MAX_SAFE_INTEGER)];
    const rows = await this.query<[Buffer, Buffer]>(reverse ? sql.scanDown : sql.scanUp, bounds);
    return rows.map(([key, value]) => ({ key: toByteString(key), value }));
  }

  async linkedScan(
    sql: Statements,
    { start, end }: Range,
    options: ScanOptions,
    link: RecordLink | undefined,
  ): Promise<LinkedRows> {
    const linking = link
      ? [fromByteString(link.prefix), link.from, fromByteString(link.marker)]
      : [null, 0, null];
    const found = await this.query<LinkedRow>(options.reverse ? sql.linkedScanDown : sql.linkedScanUp, [
      fromByteString(start),
      fromByteString(end),
      ...linking,
      options.limit,
    ]);
    const [head, inRecovery] = found[0]!;
    const [catalog] = await this.#valuesOf([[head, inRecovery]]);
    const linked: LinkedRows = { rows: [], records: [], catalog };
    for (const [, , bytes, value, record] of found) {
      if (!bytes) continue;
      const key = toByteString(bytes);
      linked.rows.push({ key, value });
      if (record && link)
        linked.records.push({
          key: link.prefix + key.slice(key.indexOf(link.marker, link.from)),
          value: record,
        });
    }
    return linked;
  }

  async count(sql: Statements, { start, end }: Range, enough: number = Infinity): Promise<number> {
    for (let from: Uint8Array = fromByteString(start), total = 0; ; total += COUNT_STRIDE) {
      const bounds: unknown[] = [
        from,
        fromByteString(end),
        Math.min(COUNT_STRIDE, Math.max(0, Math.ceil(enough - total))),
      ];
      const counted = Number((await this.query<[string]>(sql.count, bounds))[0]![0]);
      const [next] = counted < COUNT_STRIDE ? [] : await this.query<[Buffer]>(sql.keyAfter, bounds);
      if (!next) return total + counted;
      [from] = next;
    }
  }

  /** @param closing Ends the transaction that is open, if one is. If it fails, the connection is not used again. */
  async release(closing?: Statement): Promise<void> {
    if (closing && !this.#failure) await this.query(closing).catch(this.#onError);
    if (this.#failure) sever(this.pgClient);
    else this.pgClient.off("error", this.#onError);
    this.giveBack(this.#failure !== undefined);
  }

  /** Under its option `binary`, `pg` asks for binary results and then decodes them as UTF-8, which loses bytes. */
  #send({ name, text }: Statement, values: unknown[] | undefined): Promise<unknown> {
    const pgClient = this.pgClient as Client & { binary: unknown };
    const { binary } = pgClient;
    pgClient.binary = false;
    try {
      return pgClient.query({
        name: this.lender.prepares ? name : undefined,
        text,
        values,
        rowMode: "array",
        types: TYPES,
      });
    } finally {
      pgClient.binary = binary;
    }
  }

  async #valuesOf(rows: ValueRow[]): Promise<(Uint8Array | undefined)[]> {
    const [, inRecovery, identity] = rows[0]!;
    try {
      this.lender.checkServer(this.pgClient, inRecovery === "t", identity);
    } catch (error) {
      // A pooler closes its own connection to the standby only if the client leaves within a transaction.
      await this.query({ text: "BEGIN" });
      throw this.#noting(error);
    }
    return rows.map(([value]) => value ?? undefined);
  }

  #noting(error: unknown): unknown {
    if (isDisconnection(error) || isNotPrimary(error)) this.#onError(error);
    this.lender.onFailure(this.pgClient, error);
    return error;
  }
}
