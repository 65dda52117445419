import { Entity, Id, Key, Kind, memory, Model, Property, Subkind, UpdatedAt, Version } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { collectWarnings } from "../support/warnings.js";

class Line {
  @Property(String) sku!: string;
  @Property(Number) qty = 1;
  @Property(Number) get doubled() {
    return this.qty * 2;
  }
}

@Kind("Task")
class OldTask extends Model {
  @Id(Number) id = 1;
  @Property(String) title = "";
  @UpdatedAt() updatedAt!: Date;
  @Version() version!: number;
}

@Kind()
class Task extends OldTask {
  @Property(Boolean) enabled = true;
  @Property(String) note?: string;
  @Property(() => [Line]) lines: Line[] = [];
}

test("undefined in Model.of leaves the default", async () => {
  const db = await open({ models: [Task] });
  await db.put(Task.of({ id: undefined, enabled: undefined, note: undefined }));
  expect(await db.query(Task).where("enabled", "=", true).keys()).toEqual([Task.key(1)]);
});

test("a plain object in place of an embedded instance gets its defaults and its getters", async () => {
  const db = await open({ models: [Task] });
  await db.put(
    Task.of({ lines: [{ sku: "a" }, { sku: "b", qty: undefined }, { sku: "c", qty: 0 }] as Line[] }),
  );
  const task = await db.query(Task).where("lines.doubled", "=", 2).first();
  expect(task?.lines.map(({ qty }) => qty)).toEqual([1, 1, 0]);
});

onEachEngine((engine) => {
  test("the open that first sees a new default over stored entities warns, and migrate stores it", async () => {
    const location = await engine.locate();
    await (await open({ ...location, models: [OldTask] })).namespace("acme").put(OldTask.of());
    const warnings = collectWarnings();
    await open({ ...location, models: [Task] });
    const db = (await open({ ...location, models: [Task] })).namespace("acme");
    expect(warnings).toEqual([expect.stringMatching(/lack Task\.enabled, so .* db\.migrate\(Task/)]);
    await db.migrate(Task, () => {});
    expect(await db.query(Task).where("enabled", "=", true).count()).toBe(1);
  });

  test("migrate counts every entity, and writes only those that come out different", async () => {
    let now = 1000;
    const db = await engine.open({ models: [Task], clock: () => now, changes: { retain: { age: 1e9 } } });
    await db.putAll([1, 2, 3].map((id) => Task.of({ id, lines: [Object.assign(new Line(), { sku: "a" })] })));
    now = 2000;
    const rename = (id: number) => (task: Task) => task.id === id && (task.title = "new");
    expect(await db.migrate(Task, () => {})).toBe(3);
    expect(await db.migrate(Task, rename(1))).toBe(3);
    expect(await db.migrate(Task, rename(2), { keepUpdatedAt: true })).toBe(3);
    const states = (await db.query(Task).all()).map((task) => [task.title, task.version, +task.updatedAt]);
    expect(states).toEqual([
      ["new", 2, 2000],
      ["new", 2, 1000],
      ["", 1, 1000],
    ]);
    expect(await db.lastChangeOffset()).toBe(5);
  });
});

test("there is no warning where no stored entity lacks the field, or none of that subkind is stored", async () => {
  @Subkind()
  class Chore extends Task {
    @Property(Number) minutes = 5;
  }
  const engine = memory();
  await (await open({ engine })).put(new Entity(Key.of("Task", 1), { title: "a", enabled: false }));
  const warnings = collectWarnings();
  await open({ engine, models: [Chore] });
  expect(warnings).toEqual([]);
});
