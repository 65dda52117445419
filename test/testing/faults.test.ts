import { memory, type Engine } from "ancestore";
import { engineConformance, withFaults } from "ancestore/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { Account, failure, Note, open } from "./models.js";

const ada = Account.key("ada");
const outcome = (call: Promise<unknown>) =>
  call.then(
    () => ".",
    () => "x",
  );

test("a write that fails before the engine stores nothing, and one that fails after it is stored", async () => {
  const db = await open({ cache: true });
  db.faults.fail({ on: "write" });
  await expect(db.create(Note.of())).rejects.toMatchObject(failure("ENGINE_FAILURE"));
  expect(await db.query(Note).count()).toBe(0);
  await db.reset();
  db.faults.fail({ on: "write", when: "after" });
  await expect(db.create(Note.of())).rejects.toMatchObject(failure("OUTCOME_UNKNOWN"));
  expect(await db.has(Note.key(1))).toBe(true);
});

test("a fault skips some calls, strikes the next ones, and leaves other sorts of call alone", async () => {
  const db = await open();
  const fault = db.faults.fail({ on: "get", skip: 1, times: 2 });
  let outcomes = await outcome(db.create(Account.of({ name: "ada" })));
  for (let i = 0; i < 4; i++) outcomes += await outcome(db.get(ada));
  expect([outcomes, fault.count]).toEqual(["..xx.", 2]);

  const error = new Error("disk full");
  db.faults.fail({ on: ["scan", "commit"], times: 2, error });
  await expect(db.query(Account).all()).rejects.toBe(error);
  await expect(db.delete(ada)).rejects.toBe(error);
});

test("random faults follow their seed and their probability", async () => {
  const run = async (seed: number) => {
    const db = await open();
    db.faults.fail({ probability: 0.25, seed });
    let outcomes = "";
    for (let i = 0; i < 400; i++) outcomes += await outcome(db.get(ada));
    return outcomes;
  };
  const first = await run(1);
  expect(await run(1)).toBe(first);
  expect(await run(2)).not.toBe(first);
  expect(first.replaceAll(".", "").length / 400).toBeCloseTo(0.25, 1);
});

test("an endless delay holds a call until it is cleared, which stages a race", async () => {
  const db = await open();
  await db.create(Account.of({ name: "ada", email: "" }));
  const hold = db.faults.delay(Infinity, { on: "write" });
  const slow = db.modify(ada, (account) => void (account.email += "slow"));
  await hold.reached;
  await db.put(Account.of({ name: "ada", email: "fast," }));
  hold.clear();
  expect((await slow).email).toBe("fast,slow");
});

test("a delay follows fake timers, and closing ends it and its timer", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const db = await open();
  db.faults.delay(100, { times: 2 });
  const done = vi.fn();
  void db.has(ada).then(done);
  await vi.advanceTimersByTimeAsync(99);
  expect(done).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(done).toHaveBeenCalledWith(false);

  const held = db.has(ada);
  await vi.advanceTimersByTimeAsync(1);
  await db.close();
  expect([await held, vi.getTimerCount()]).toEqual([false, 0]);
});

test("the real engine is left with nothing open, and gets no read after a release", async () => {
  const events: string[] = [];
  const watched: Engine = {
    async open(options) {
      const real = await memory().open(options);
      const snapshot = async () => ({
        ...(await real.snapshot()),
        release: () => void events.push("release"),
      });
      return { ...real, snapshot, close: async () => void events.push("close") };
    },
  };
  const engine = withFaults(watched);
  engine.fail({ on: ["open", "snapshot"], when: "after" });
  await expect(engine.open({ readOnly: false })).rejects.toThrow(/after the engine's open/);
  const connection = await engine.open({ readOnly: false });
  engine.fail({ on: "snapshot", when: "after" });
  await expect(connection.snapshot()).rejects.toThrow(/injected/);
  expect(events).toEqual(["close", "release"]);

  const snapshot = await connection.snapshot();
  engine.delay(Infinity);
  const read = snapshot.get(["a"]);
  snapshot.release();
  engine.clear();
  await expect(read).rejects.toMatchObject(failure("CLOSED"));
});

test("a mistaken fault is refused rather than never striking", () => {
  const engine = withFaults(memory());
  const mistakes = [
    { on: "put" },
    { on: [] },
    { when: "during" },
    { times: 0 },
    { probability: 5 },
    { rate: 1 },
  ];
  for (const options of mistakes) expect(() => engine.fail(options as never)).toThrow(/must be|no option/);
  expect(() => engine.delay(-1)).toThrow(/delay must be/);
  expect(() => withFaults(memory as never)).toThrow(/takes an engine/);
});

test("an engine with random delays still keeps the contract", async () => {
  const cases = engineConformance(() => {
    const engine = withFaults(memory());
    engine.delay(0, { probability: 0.05 });
    engine.delay(0, { probability: 0.05, when: "after", seed: 1 });
    return engine;
  });
  expect(cases).not.toEqual([]);
  await Promise.all(cases.map(({ run }) => run()));
});
