import type { Client, Pool, QueryArrayResult } from "pg";
import { fromByteString, toByteString, type ByteString, type Range } from "../../codec/byte-string.js";
import type { Row, ScanOptions } from "../engine.js";
import { isDisconnection } from "./failures.js";
import type { Statement, Statements } from "./statements.js";

const BYTEA = 17;

/** Independent of the parsers that the application has set, and of the server's `bytea_output`. */
const TYPES = { getTypeParser: (type: number) => (type === BYTEA ? parseBytea : String) };

/** One connection to the server, held until `release`. Statements run in the order they were sent. */
export class HeldClient {
  #last: Promise<unknown> = Promise.resolve();
  #broken = false;
  readonly #onError = (): void => void (this.#broken = true);

  private constructor(
    private readonly pgClient: Client,
    private readonly giveBack: (broken: boolean) => void,
  ) {
    pgClient.on("error", this.#onError);
  }

  static async from(pool: Pool): Promise<HeldClient> {
    const pgClient = await pool.connect();
    const client: HeldClient = new HeldClient(pgClient, (broken) => {
      if (!broken) pgClient.off("error", client.#onError);
      pgClient.release(broken);
    });
    return client;
  }

  /** A connection with the pool's settings that does not count against its size. */
  static async beside(pool: Pool): Promise<HeldClient> {
    const pgClient = new (pool as unknown as { Client: typeof Client }).Client(pool.options);
    const client = new HeldClient(pgClient, () => void pgClient.end().catch(() => {}));
    await pgClient.connect();
    return client;
  }

  /** The rows of the last statement in the text. */
  query<R extends unknown[] = [Buffer | null]>(statement: Statement, values?: unknown[]): Promise<R[]> {
    const run = async (): Promise<R[]> => {
      try {
        const results = await this.pgClient.query({ ...statement, values, rowMode: "array", types: TYPES });
        return ((Array.isArray(results) ? results.at(-1) : results) as QueryArrayResult<R>).rows;
      } catch (error) {
        this.#broken ||= isDisconnection(error);
        throw error;
      }
    };
    return (this.#last = this.#last.then(run, run));
  }

  async get(
    sql: Statements,
    keys: readonly ByteString[],
    statement = sql.getMany,
  ): Promise<(Uint8Array | undefined)[]> {
    if (keys.length === 0) return [];
    const rows =
      keys.length === 1 && statement === sql.getMany
        ? await this.query(sql.getOne, [fromByteString(keys[0]!)])
        : await this.query(statement, [byteaArray(keys)]);
    return keys.map((_, i) => rows[i]?.[0] ?? undefined);
  }

  async scan(sql: Statements, { start, end }: Range, { limit, reverse }: ScanOptions): Promise<Row[]> {
    const bounds = [fromByteString(start), fromByteString(end), Math.min(limit, Number.MAX_SAFE_INTEGER)];
    const rows = await this.query<[Buffer, Buffer]>(reverse ? sql.scanDown : sql.scanUp, bounds);
    return rows.map(([key, value]) => ({ key: toByteString(key), value }));
  }

  async count(sql: Statements, { start, end }: Range): Promise<number> {
    const [row] = await this.query<[string]>(sql.count, [fromByteString(start), fromByteString(end)]);
    return Number(row?.[0]);
  }

  /** @param closing Ends the transaction that is open, if one is. If it fails, the connection is not used again. */
  async release(closing?: Statement): Promise<void> {
    if (closing && !this.#broken) await this.query(closing).catch(this.#onError);
    this.giveBack(this.#broken);
  }
}

/** A `bytea[]` in the binary format, which `pg` passes through. As text it would be hex, and twice the size. */
export function byteaArray(items: readonly (ByteString | Uint8Array)[]): Buffer {
  const header = [1, 0, BYTEA, items.length, 1]; // dimensions, has nulls, element type, length, lower bound
  const bytes = Buffer.allocUnsafe(items.reduce((size, { length }) => size + 4 + length, 4 * header.length));
  let at = header.reduce((offset, field) => bytes.writeInt32BE(field, offset), 0);
  for (const item of items) {
    at = bytes.writeInt32BE(item.length, at);
    if (typeof item === "string") bytes.write(item, at, "latin1");
    else bytes.set(item, at);
    at += item.length;
  }
  return bytes;
}

function parseBytea(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  return fromByteString(
    text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
      code === "\\" ? code : String.fromCharCode(parseInt(code, 8)),
    ),
  );
}
