/** `REFERENCE_SEEDS=50` tries more seeds. */
import { Key, type Datastore, type DatastoreOptions } from "ancestore";
import { postgres } from "ancestore/postgres";
import { describe, expect, test } from "vitest";
import { startChild } from "../../support/child.js";
import {
  ENGINES,
  freshTable,
  isSelected,
  open,
  postgresUrl,
  temporaryDirectory,
  type Location,
} from "../../support/engines.js";
import { models, NAMESPACES, PATHS, type Item } from "./models.js";
import { Chance, churn, DONE, perform } from "./operations.js";
import { predict } from "./oracle.js";
import { danglingIn, readState, stateOf, type State } from "./state.js";

const SEEDS = Array.from({ length: Number(process.env.REFERENCE_SEEDS ?? 1) }, (_, i) => i + 1);
const OPTIONS: DatastoreOptions = { models, cache: true, changes: { retain: { age: 1e9 } } };
const STEPS_ALONE = 120;
const STEPS_EACH = 40;

/** Nothing dangles, the indexes are right, and a replica with no rules learns all that they did from the log. */
async function expectSound(location: Location): Promise<void> {
  const [source, replica] = [await open(location), await open()];
  expect((await source.check()).problems).toEqual([]);
  const last = await source.lastChangeOffset();
  expect(last).toBeGreaterThan(STEPS_EACH);
  for await (const change of source.changes({ after: 0 })) {
    await (change.type === "delete" ? replica.delete(change.key) : replica.put(change.entity));
    if (change.offset === last) break;
  }
  for (const namespace of NAMESPACES) {
    const all = (db: Datastore): Promise<unknown[]> => db.namespace(namespace).query().all();
    expect(await all(replica)).toEqual(await all(source));
  }
}

async function expectSoundAfterProcesses(seed: number, location: Location, place: string[]): Promise<void> {
  const db = await open({ ...location, ...OPTIONS });
  const workers = [1, 2].map((n) =>
    startChild(new URL("worker.ts", import.meta.url), [`${seed * 10 + n}`, `${STEPS_EACH}`, ...place]),
  );
  await Promise.all(workers.map((worker) => worker.printed("ready")));
  for (const worker of workers) worker.process.stdin!.write("go\n");
  expect(await churn(db, seed * 10, STEPS_EACH)).toBeGreaterThan(0);
  for (const { exited, output } of workers) expect((await exited).code, output.stderr).toBe(0);
  for (const namespace of NAMESPACES)
    expect(danglingIn(await readState(db.namespace(namespace)))).toEqual([]);
  await expectSound(location);
}

describe.each(SEEDS)("with seed %i", (seed) => {
  for (const [n, engine] of ENGINES.entries()) {
    test(`one writer on ${engine.name} does just what a simple model predicts`, async () => {
      const location = await engine.locate();
      const db = await open({ ...location, ...OPTIONS });
      const chance = new Chance(seed * 10 + n);
      const states = new Map<string, State>(NAMESPACES.map((namespace) => [namespace, {}]));
      const keys = PATHS.map((path) => Key.parse(path) as Key<Item>);
      const outcomes = new Set<string>();
      for (let step = 0; step < STEPS_ALONE; step++) {
        const namespace = chance.pick(NAMESPACES);
        const [view, before] = [db.namespace(namespace), states.get(namespace)!];
        const operation = chance.operation(before);
        const outcome = await perform(view, operation);
        const state = stateOf(await view.getAll(keys));
        expect({ outcome, state }, `step ${step}: ${JSON.stringify(operation)}`).toEqual(
          predict(before, operation),
        );
        states.set(namespace, state);
        outcomes.add(outcome);
      }
      for (const [namespace, state] of states)
        expect(await readState(db.namespace(namespace))).toEqual(state);
      expect([...outcomes]).toEqual(expect.arrayContaining([DONE, "REFERENCED", "MISSING_REFERENCE"]));
      await expectSound(location);
    });
  }

  for (const engine of ENGINES.filter(({ name }) => name === "memory" || name === "level")) {
    test(`no snapshot shows a dangling reference while several handles write to ${engine.name}`, async () => {
      const location = await engine.locate();
      const handles: Datastore[] = [];
      while (handles.length < 4) handles.push(await open({ ...location, ...OPTIONS }));
      const done = await Promise.all(handles.map((db, n) => churn(db, seed * 10 + n, STEPS_EACH)));
      expect(Math.min(...done)).toBeGreaterThan(0);
      await expectSound(location);
    });
  }

  test.runIf(isSelected("lmdb"))(
    "no snapshot shows a dangling reference while several processes write to lmdb",
    async () => {
      const path = temporaryDirectory();
      await expectSoundAfterProcesses(seed, { path }, [path]);
    },
  );

  test.runIf(postgresUrl && isSelected("postgres"))(
    "no snapshot shows a dangling reference while several processes write to postgres",
    async () => {
      const [connectionString, table] = [postgresUrl!, freshTable()];
      const engine = postgres({ connectionString, table });
      await expectSoundAfterProcesses(seed, { engine }, [connectionString, table]);
    },
  );
});
