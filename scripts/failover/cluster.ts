import { freePort } from "../../test/support/free-port.js";
import { PgBouncer } from "../../test/support/pgbouncer.js";
import { Etcd } from "./etcd.js";
import { Member, urlAt } from "./member.js";
import { Relay } from "./relay.js";
import { POOLER_SETTINGS, type PatroniSettings } from "./settings.js";
import { waitFor } from "./wait.js";

/** Is given a synchronous way to end each server, before that server is waited for. */
export type Defer = (end: () => void) => void;

async function freePorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  while (ports.size < count) ports.add(await freePort());
  return [...ports];
}

/** Two members, and the two ways in which an application reaches whichever leads. */
export class Cluster {
  private constructor(
    private readonly synchronous: boolean,
    readonly etcd: Etcd,
    public primary: Member,
    public standby: Member,
    readonly pooler: PgBouncer,
    private readonly address: Relay,
    private readonly replicationLinks: readonly Relay[],
  ) {}

  static async start(directory: string, settings: PatroniSettings, defer: Defer): Promise<Cluster> {
    const ports = await freePorts(6);
    const etcd = new Etcd(directory, ports.pop()!, ports.pop()!);
    defer(() => etcd.kill());
    const links: Relay[] = [];
    const member = async (name: string): Promise<Member> => {
      const port = ports.pop()!;
      const link = settings.synchronous_mode ? undefined : await Relay.start(port);
      if (link) links.push(link);
      const made = new Member({
        name,
        parent: directory,
        port,
        replicationPort: link?.port ?? port,
        apiPort: ports.pop()!,
        etcdAddress: etcd.address,
        settings,
      });
      defer(() => made.kill());
      return made;
    };
    const [a, b] = [await member("a"), await member("b")];
    await etcd.ready();
    a.start();
    b.start();
    const leader = await waitFor("a first leader", () => etcd.get("leader"), 200);
    const [primary, standby] = leader === a.name ? [a, b] : [b, a];
    const pooler = await PgBouncer.create(primary.url, POOLER_SETTINGS);
    defer(() => pooler.remove());
    await pooler.start();
    const address = await Relay.start(primary.port);
    return new Cluster(settings.synchronous_mode, etcd, primary, standby, pooler, address, links);
  }

  /** A plain address that follows the leader. */
  get url(): string {
    return urlAt(this.address.port);
  }

  /** Holds back what an asynchronous standby receives. */
  lagBy(milliseconds: number): void {
    for (const link of this.replicationLinks) link.lag = milliseconds;
  }

  /** Resolves once the standby streams, and Patroni would promote it. */
  async replicated(): Promise<void> {
    const state = this.synchronous ? "sync" : "async";
    const streams = `SELECT true FROM pg_stat_replication WHERE application_name = '${this.standby.name}'
      AND state = 'streaming' AND sync_state = '${state}'`;
    const isListed = async (): Promise<boolean> =>
      JSON.parse((await this.etcd.get("sync")) ?? "{}").sync_standby === this.standby.name;
    await waitFor(
      `${this.standby.name} to stream from ${this.primary.name}`,
      async () => (!this.synchronous || (await isListed())) && this.primary.ask(streams),
      200,
    );
  }

  /** Waits until the standby leads and takes writes, points both routes at it, and returns the time at which it did. */
  async followLeader(): Promise<number> {
    const { standby } = this;
    await waitFor(
      `${standby.name} to be promoted`,
      async () =>
        (await this.etcd.get("leader")) === standby.name && standby.ask("SELECT NOT pg_is_in_recovery()"),
    );
    [this.primary, this.standby] = [standby, this.primary];
    this.address.target = standby.port;
    this.pooler.pointAt(standby.url);
    return Date.now();
  }
}
