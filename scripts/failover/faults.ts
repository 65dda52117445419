import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster.js";

export interface Fault {
  readonly name: string;
  /** Whether the handles that do not use the pooler are left alone. */
  readonly poolerOnly?: true;
  /** Resolves with the time at which a primary was reachable again. */
  strike(cluster: Cluster): Promise<number>;
  /** Brings the old primary back, once every handle has written again. */
  mend?(cluster: Cluster): void;
}

const kill: Fault = {
  name: "primary killed",
  strike(cluster) {
    cluster.primary.kill();
    return cluster.followLeader();
  },
  mend: (cluster) => cluster.standby.start(),
};

/** The old primary wakes with its connections open, and believes for a moment that it still leads. */
function freeze(name: string, wake: "at the promotion" | "after the recovery"): Fault {
  let resume: () => void;
  return {
    name,
    async strike(cluster) {
      resume = cluster.primary.freeze();
      const reachable = await cluster.followLeader();
      if (wake === "at the promotion") resume();
      return reachable;
    },
    mend: () => void (wake === "after the recovery" && resume()),
  };
}

const switchOver: Fault = {
  name: "switchover",
  async strike(cluster) {
    const [, reachable] = await Promise.all([
      cluster.primary.switchOverTo(cluster.standby),
      cluster.followLeader(),
    ]);
    return reachable;
  },
};

const restartPooler: Fault = {
  name: "pooler restarted",
  poolerOnly: true,
  async strike({ pooler }) {
    await pooler.kill();
    await sleep(1000);
    await pooler.start();
    return Date.now();
  },
};

export const FAULTS: readonly Fault[] = [
  kill,
  freeze("primary frozen, resumed late", "after the recovery"),
  freeze("primary frozen, resumed at promotion", "at the promotion"),
  switchOver,
  restartPooler,
];

/** It does not wait for the leader's `ttl`, which can therefore be long enough for a busy machine. */
export const QUICK_FAULT: Fault = {
  name: "primary killed",
  async strike(cluster) {
    cluster.primary.kill();
    await cluster.etcd.expireLeader();
    return cluster.followLeader();
  },
};
