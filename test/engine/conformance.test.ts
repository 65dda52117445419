import { describe, expect, test } from "vitest";
import type { Connection } from "../../src/engine/engine.js";
import { lmdb } from "../../src/engine/lmdb/index.js";
import { memory } from "../../src/engine/memory/index.js";
import { engineConformance } from "../../src/testing/conformance.js";
import { isSelected, onEachEngine, temporaryDirectory } from "../support/engines.js";

onEachEngine(({ locate }) => {
  const makeEngine = async () => {
    const { engine, path } = await locate();
    return engine ?? lmdb({ path: path! });
  };
  for (const { name, run } of engineConformance(makeEngine)) test(name, run);
});

describe.runIf(isSelected("lmdb"))("on lmdb with a live log", () => {
  // Without a sync to wait for, the log starts at the first commit.
  const makeEngine = () => lmdb({ path: temporaryDirectory(), log: true, sync: false });
  for (const { name, run } of engineConformance(makeEngine)) test(name, run);
});

const FAULTS: Record<string, (real: Connection) => Partial<Connection>> = {
  "ignores range checks": (real) => ({
    commit: (commit) => real.commit({ ...commit, checks: commit.checks.filter((check) => "key" in check) }),
  }),
  "checks and writes in two steps": (real) => ({
    commit: async (commit) =>
      (await real.commit({ checks: commit.checks, writes: [] })) ?? real.commit({ ...commit, checks: [] }),
  }),
  "has snapshots that follow later commits": (real) => ({
    snapshot: async () => ({ ...(await real.snapshot()), get: real.get }),
  }),
};

test.each(Object.keys(FAULTS))("the suite fails an engine that %s, and still closes it", async (fault) => {
  let open = 0;
  const cases = engineConformance(() => {
    const engine = memory();
    return {
      async open(options) {
        const real = await engine.open(options);
        open++;
        return { ...real, ...FAULTS[fault]!(real), close: async () => void open-- };
      },
    };
  });
  const outcomes = await Promise.allSettled(cases.map(({ run }) => run()));
  expect(outcomes.map(({ status }) => status)).toContain("rejected");
  expect(open).toBe(0);
});
