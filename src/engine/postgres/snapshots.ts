import { CATALOG_ROW } from "../../codec/row-keys.js";
import type { Snapshot, SnapshotOptions } from "../engine.js";
import type { ClientPool } from "./clients/client-pool.js";
import type { HeldClient } from "./clients/held-client.js";
import { SnapshotClients } from "./clients/snapshot-clients.js";
import { failedRead } from "./failures.js";
import type { Statement, Statements } from "./statements.js";

/** More would queue their reads behind each other for too long. */
const MAX_SHARERS = 64;

interface Group {
  members: number;
  /** Its transaction may have begun, so a later caller could miss a commit in it. */
  closed: boolean;
  readonly opened: Promise<Opened>;
}

interface Opened {
  readonly client: HeldClient;
  readonly catalog: Uint8Array | undefined;
}

/**
 * A snapshot is a read-only transaction, which holds a connection. All who ask before it begins share it, so a burst
 * of queries takes few connections.
 */
export class Snapshots {
  readonly #source: SnapshotClients;
  readonly #closing = new Set<Promise<void>>();
  /** By the statement that begins them. */
  readonly #gathering = new Map<Statement, Group>();

  constructor(
    private readonly clients: ClientPool,
    private readonly sql: Statements,
    extraConnections: number,
  ) {
    this.#source = new SnapshotClients(clients, extraConnections);
  }

  async open({ serializable }: SnapshotOptions = {}): Promise<Snapshot> {
    const { sql } = this;
    // A standby has no such transactions.
    const group = this.#join(
      serializable && this.clients.primary.isKnown ? sql.beginSafeSnapshot : sql.beginSnapshot,
    );
    const { client, catalog } = await group.opened.catch(failedRead);
    return {
      get: async (keys) =>
        keys.length === 1 && keys[0] === CATALOG_ROW ? [catalog] : client.get(sql, keys).catch(failedRead),
      scan: (range, options) => client.scan(sql, range, options).catch(failedRead),
      count: (range, enough) => client.count(sql, range, enough).catch(failedRead),
      release: () => void (--group.members === 0 && this.#end(client)),
    };
  }

  /** Resolves when the released snapshots have given their connections back. */
  async settled(): Promise<void> {
    await Promise.all(this.#closing);
  }

  #join(begin: Statement): Group {
    const gathering = this.#gathering.get(begin);
    if (gathering && !gathering.closed && gathering.members < MAX_SHARERS)
      return (gathering.members++, gathering);
    const group: Group = {
      members: 1,
      closed: false,
      opened: this.clients.attempt(
        async (client) => ({ client, catalog: await client.begin(begin) }),
        this.sql.rollback,
        () => this.#source.hold().finally(() => (group.closed = true)),
      ),
    };
    this.#gathering.set(begin, group);
    return group;
  }

  #end(client: HeldClient): void {
    const closing = client.release(this.sql.rollback).then(() => void this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}
