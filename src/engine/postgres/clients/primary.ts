/** Keeps track of which server is the primary, so that connections to any other are dropped. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Pool } from "pg";
import { TYPES } from "../bytea.js";
import type { Statement } from "../statements.js";
import { clientBeside, sever } from "./pg-clients.js";

/** How long a probe may take, and how long to leave a server alone after it has answered one, in milliseconds. */
const PROBE_TIME = 750;
const PROBE_REST = 500;

/** The time from one sign that connections may lead astray to the next. */
export interface Era {
  readonly identity: string | undefined;
}

export class Primary {
  /** Gives a server's identity if it is a primary. Absent on a database that has many, to which none of this applies. */
  probeStatement: Statement | undefined;
  #era: Era = { identity: undefined };
  readonly #eras = new WeakMap<Client, Era>();
  #probing: Client | undefined;

  constructor(private readonly pool: Pool) {}

  get era(): Era {
    return this.#era;
  }

  /** A handle that has only ever seen a standby was pointed at one on purpose. */
  get isKnown(): boolean {
    return this.#era.identity !== undefined;
  }

  /** A connection belongs to the era in which it was first seen, or in which it last reached the primary. */
  eraOf(pgClient: Client): Era {
    if (!this.#eras.has(pgClient)) this.#eras.set(pgClient, this.#era);
    return this.#eras.get(pgClient)!;
  }

  reached(pgClient: Client, identity: string): void {
    if (identity !== this.#era.identity) this.#era = { identity };
    this.#eras.set(pgClient, this.#era);
  }

  /** What has gone wrong with one connection has probably gone wrong with the others of its era. */
  distrust(era: Era): void {
    if (era === this.#era) this.#era = { ...era };
  }

  /**
   * For a wait that has stalled, which may be a slow statement or a frozen server. A new connection asks who is at the
   * address now, and if another primary has answered there, the wait is hopeless.
   */
  hasMovedSince(era: Era): boolean {
    if (era.identity !== undefined && era.identity !== this.#era.identity) return true;
    if (!this.#probing && this.probeStatement) void this.#probe(this.probeStatement);
    return false;
  }

  close(): void {
    this.probeStatement = undefined;
    if (this.#probing) sever(this.#probing);
  }

  async #probe({ text }: Statement): Promise<void> {
    const pgClient = (this.#probing = clientBeside(this.pool));
    const ask = async (): Promise<boolean> => {
      await pgClient.connect();
      const [row] = (await pgClient.query<[string]>({ text, rowMode: "array", types: TYPES })).rows;
      if (row) this.reached(pgClient, row[0]);
      return true;
    };
    const answered = await Promise.race([ask().catch(() => false), sleep(PROBE_TIME, false, { ref: false })]);
    sever(pgClient);
    if (answered) await sleep(PROBE_REST, undefined, { ref: false });
    this.#probing = undefined;
  }
}
