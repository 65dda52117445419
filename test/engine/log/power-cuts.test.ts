import assert from "node:assert/strict";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CATALOG_ROW } from "../../../src/codec/row-keys.js";
import type { Write } from "../../../src/engine/engine.js";
import type { Durability } from "../../../src/engine/log/appender.js";
import { GENERATION } from "../../../src/engine/log/folds.js";
import { Follower } from "../../../src/engine/log/follower.js";
import { LoggedTree } from "../../../src/engine/log/logged-tree.js";
import type { DatastoreError } from "../../../src/errors.js";
import { seeded } from "../../support/random.js";
import { Machine, type Faults } from "./simulated-machine.js";

const HERE = { sync: true, blockingSync: true };
const ELSEWHERE = { sync: true, blockingSync: false };
const UNSYNCED = { sync: false, blockingSync: true };
const EVERY_ROW = { start: "", end: "\xff" };

const { leastBytes } = GENERATION;
beforeAll(() => void (GENERATION.leastBytes = 2000));
afterAll(() => void (GENERATION.leastBytes = leastBytes));

/** One try at a commit. The row "last" names the latest, so that row says what all the others must hold. */
interface Attempt {
  readonly id: number;
  readonly on: Attempt | undefined;
  readonly rows: ReadonlyMap<string, string>;
  refused?: boolean;
}

const descends = (attempt: Attempt | undefined, from: Attempt): boolean =>
  attempt !== undefined && (attempt === from || (attempt.id > from.id && descends(attempt.on, from)));

/** Writers race through several lives of one machine. After every change to its disk, a copy loses power and is read. */
async function simulate(seed: number, writers: readonly Durability[], faults: Faults = {}) {
  const random = seeded(seed);
  const below = (bound: number) => Math.floor(random() * bound);
  const attempts: Attempt[] = [{ id: 0, on: undefined, rows: new Map() }];
  const tally = { cuts: 0, folds: 0, refused: 0 };
  let safe = attempts[0]!;
  let wrong: unknown;

  function recover(machine: Machine): Attempt {
    const follower = new Follower(machine.parts(), () => {});
    const found = follower.look().scan(EVERY_ROW, { limit: 1000 });
    follower.close();
    const rows = new Map(found.map(({ key, value }) => [key, value.toString()]));
    const last = attempts[Number(rows.get("last") ?? 0)]!;
    assert.deepEqual(rows, last.rows, "A commit is half there.");
    assert(descends(last, safe), "An acknowledged commit was lost.");
    for (let each: Attempt | undefined = last; each; each = each.on)
      assert(!each.refused, "A refused commit is there.");
    return last;
  }

  async function commitOnce(tree: LoggedTree, durability: Durability) {
    const [last] = await tree.get(["last"]);
    const on = attempts[Number(last?.toString() ?? 0)]!;
    const id = attempts.length;
    const changes = new Map<string, string | undefined>([["last", `${id}.`]]);
    for (let left = below(5); left > 0; left--)
      changes.set(
        below(20) ? `row ${below(20)}` : CATALOG_ROW,
        below(4) ? `${id} `.repeat(below(60)) : undefined,
      );
    const rows = new Map(
      [...new Map([...on.rows, ...changes])].filter((row): row is [string, string] => row[1] !== undefined),
    );
    const attempt: Attempt = { id, on, rows };
    attempts.push(attempt);
    const writes: Write[] = [...changes].map(([key, text]) => ({
      key,
      value: text === undefined ? text : Buffer.from(text),
    }));
    try {
      const failed = await tree.writer.commit(
        { checks: [{ key: "last", prefix: last }], writes },
        durability,
      );
      if (failed) attempt.refused = true;
      else if (durability.sync && id > safe.id) safe = attempt;
    } catch (error) {
      const { code } = error as DatastoreError;
      if (!faults.failingSyncs || !["ENGINE_FAILURE", "OUTCOME_UNKNOWN"].includes(code)) throw error;
      if (code === "ENGINE_FAILURE") [attempt.refused] = [true, tally.refused++];
    }
  }

  let machine = new Machine(random, faults);
  for (let life = 0; life < 3; life++) {
    const running = machine;
    const cutAt = tally.cuts + 60 + below(100);
    let next: { machine: Machine; last: Attempt } | undefined;
    running.onStep = () => {
      try {
        const copy = running.afterPowerCut(faults);
        const last = recover(copy);
        if (++tally.cuts === cutAt) next = { machine: copy, last };
      } catch (error) {
        wrong ??= error;
      }
    };
    await Promise.all(
      writers.map(async (durability) => {
        const tree = new LoggedTree(running.parts());
        const { folds } = tree.writer;
        tree.writer.mayStartLog = true;
        while (!next && !wrong) {
          await commitOnce(tree, durability);
          if (below(60) === 0 && tree.hasLog())
            await (below(2) ? folds.endLog() : folds.flush()).catch(() => {});
        }
        await folds.stop();
        tree.close();
      }),
    );
    if (wrong) throw wrong;
    tally.folds += running.folds;
    ({ machine, last: safe } = next!);
    // What the writers were told after the cut never happened.
    for (let each: Attempt | undefined = safe; each; each = each.on) each.refused = false;
  }
  return tally;
}

const SEEDS = Array.from({ length: Number(process.env.POWER_CUT_SEEDS ?? 4) }, (_, i) => i + 1);

test.each([
  ["one writer that syncs in place", [HERE]],
  ["one that syncs on another thread", [ELSEWHERE]],
  ["one that does not sync", [UNSYNCED]],
  ["three processes, one of each sort", [HERE, ELSEWHERE, UNSYNCED]],
])("a power cut at any step keeps what was acknowledged, and no half commit: %s", async (_, writers) => {
  for (const seed of SEEDS) expect((await simulate(seed, writers)).folds).toBeGreaterThan(3);
});

test("the same holds when syncs fail, and a write that was refused never turns up", async () => {
  let refused = 0;
  for (const writers of [[HERE], [ELSEWHERE], [HERE, ELSEWHERE, UNSYNCED]])
    for (const seed of SEEDS) refused += (await simulate(seed, writers, { failingSyncs: 0.1 })).refused;
  expect(refused).toBeGreaterThan(20);
});

test.each([
  ["a commit's", [HERE], "syncNow", /acknowledged commit was lost|is damaged/],
  ["another thread's", [ELSEWHERE], "sync", /acknowledged commit was lost|is damaged/],
  ["a seal's", [UNSYNCED], "sync", /half there|is damaged/],
  ["a new file's", [HERE], "create", /is not this database's log/],
] as const)("the simulation fails without %s sync", async (_, writers, call, complaint) => {
  await expect(simulate(1, writers, { skips: [call] })).rejects.toThrow(complaint);
});
