import {
  AfterSave,
  BeforeSave,
  changedFields,
  ExpiresAt,
  Id,
  Key,
  Kind,
  Model,
  Property,
  Subkind,
} from "ancestore";
import { exportQuery, getExact, putExact, toExact } from "ancestore/transfer";
import { expect, test } from "vitest";
import { Book, openLibrary } from "../studio/library.js";
import { open } from "../support/engines.js";

const seen: unknown[] = [];

@Kind()
class Reading extends Model {
  @Id(String) name!: string;
  @Property(Number) value = 0;
  @Property(Date) at?: Date;
  @ExpiresAt() until?: Date;

  @BeforeSave() note(): void {
    seen.push(changedFields(this));
  }

  @AfterSave() done(): void {
    seen.push("saved");
  }
}

@Subkind()
class Alarm extends Reading {
  @Property(String, { required: true }) reason!: string;
}

const models = [Reading, Alarm];
const key = Reading.key("a");

test("through a model, annotations and undeclared properties stay, and hooks see what was edited", async () => {
  const db = await open({ models, changes: { retain: { age: 60_000 } } });
  const properties = {
    value: { $value: 3, double: true },
    at: { $value: { $date: "2024-02-29T13:30:00.123Z" }, micros: 456 },
    until: { $unset: true },
    extra: [{ $bigint: "1" }, { $bytes: "AA==" }],
    gone: { $unset: true },
  };
  const created = await putExact(db, { key: "/Reading:a", properties });
  expect(created).toEqual({ key: "/Reading:a", properties, version: expect.any(Number) });
  expect(await getExact(db, key)).toEqual(created);
  expect(await db.lastChangeOffset()).toBe(1);

  seen.length = 0;
  const edited = { ...properties, value: { $value: 4, double: true } };
  const updated = await putExact(db, { ...created, properties: edited });
  expect(seen).toEqual([["value"], "saved"]);
  expect(updated.properties).toEqual(edited);
  expect(updated.version).toBeGreaterThan(created.version);
  await expect(putExact(db, created)).rejects.toMatchObject({ code: "CONFLICT" });
  expect(await getExact(db, key)).toEqual(updated);
});

test("a model or its subkind can refuse, which writes nothing", async () => {
  const db = await open({ models });
  const refusal = (key: string, properties = {}) =>
    putExact(db, { key, properties }).catch(({ code }) => code);
  expect(await refusal("/Reading:a", { value: "3" })).toBe("INVALID_VALUE");
  expect(await refusal("/Reading:a", { _class: ["Alarm"] })).toBe("INVALID_VALUE");
  expect(await refusal("/Reading:a", { value: { $nothing: 1 } })).toBe("INVALID_VALUE");
  expect(await refusal("/Reading")).toBe("MISSING_ID");
  expect(await refusal("/Reading:5")).toBe("INVALID_KEY");
  expect(await db.kinds()).toEqual([]);
  await putExact(db.withoutModels(), { key: "/Reading:a", properties: { value: "3" } });
  expect(await db.has(key)).toBe(true);
});

test("it takes an automatic id, a view's namespace, an expiry and a transaction's fate", async () => {
  const db = await open({ models });
  expect((await putExact(db.namespace("acme"), { key: "/Note", properties: {} })).key).toBe(
    "/Note:1?namespace=acme",
  );
  await putExact(db, { key: "/Reading:a", properties: { until: toExact(new Date(1)) } });
  expect(await getExact(db, key)).toBeUndefined();
  const failing = db.transaction(async (tx) => {
    await putExact(tx, { key: "/Reading:a", properties: {} });
    throw new Error((await getExact(tx, key))!.key);
  });
  await expect(failing).rejects.toThrow("/Reading:a");
  expect(await db.has(key)).toBe(false);

  const library = await openLibrary(0);
  const { key: path } = await putExact(library, { key: "/Book", properties: { title: " New " } });
  expect(await library.get(Key.parse<Book>(path))).toMatchObject({ id: 1, title: "New", version: 1 });
});

test("toExact refuses what cannot be stored", () => {
  expect(toExact({ a: [1n], $b: 1 })).toEqual({ $object: { a: [{ $bigint: "1" }], $b: 1 } });
  expect(() => toExact(new Map() as never)).toThrow("toExact's argument");
});

test("exportQuery streams stored values from one snapshot, and stops at its signal", async () => {
  const db = await openLibrary(3);
  let text = "";
  const write = async (part: string) => {
    text += part;
    await db.delete(Book.key(3));
  };
  const options = { format: "csv", bindings: { shelf: "a" } } as const;
  expect(await exportQuery(db, "SELECT pages FROM Book WHERE shelf = @shelf", write, options)).toEqual({
    rows: 2,
  });
  expect(text).toBe("pages\n999\n997\n");

  const signal = AbortSignal.abort(new Error("Stopped."));
  await expect(exportQuery(db, "SELECT * FROM Book", write, { signal })).rejects.toThrow("Stopped.");
  await expect(exportQuery(db, "EXPLAIN SELECT * FROM Book", write)).rejects.toThrow("no rows");
  await expect(exportQuery(db, "SELECT *", write, { format: "xml" as never })).rejects.toThrow(
    "csv, json or jsonl",
  );
});
