/** What a program needs to work on data that it has no model of. */
import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { ada, Author, bob, Book, Loan, openLibrary } from "../studio/library.js";
import { onEachEngine } from "../support/engines.js";

onEachEngine(({ locate }) => {
  test("withoutModels shows what is stored, and its writes keep references and the cache right", async () => {
    const db = await openLibrary(5, { ...(await locate()), cache: true, strict: true });
    const stored = db.withoutModels();
    expect(await stored.get(ada)).toEqual(new Entity(ada, { secret: "s3" }));
    expect(await stored.query("Book").where("shelf", "=", "a").orderBy("pages").count()).toBe(3);
    expect(await db.get(Book.key(1))).toBeInstanceOf(Book);
    await stored.delete(ada);
    expect(await db.get(Book.key(1))).toBeUndefined();
    expect(await db.namespace("acme").withoutModels().get(bob)).toBeUndefined();
  });

  test("properties lists what can be filtered, long paths too, by namespace", async () => {
    const db = await openLibrary(1, await locate());
    const long = "é".repeat(60);
    await db.putAll([
      new Entity(Key.of("Note", 1), { b: [{ c: 1 }], [`${long}1`]: 1, [`${long}2`]: 2 }),
      new Entity(Key.of("Note", 1, { namespace: "acme" }), { a: null }),
    ]);
    expect(await db.properties("Note")).toEqual(["a", "b", "b.c", `${long}1`, `${long}2`]);
    expect(await db.namespace("acme").properties("Note")).toEqual(["a"]);
    expect(await db.properties("Note", { limit: 1 })).toEqual(["a"]);
    expect(await db.properties("Loan")).toEqual(["book"]);
    expect(await db.properties("Nothing")).toEqual([]);
    await expect(db.properties(Book as never)).rejects.toThrow("A kind");
  });

  test("previewDelete tells what the rules would do, sees a transaction's writes, and changes nothing", async () => {
    const db = await openLibrary(5, await locate());
    const books = (...ids: number[]) => ids.map((id) => Book.key(id));
    expect(await db.previewDelete(ada)).toEqual({ cascaded: books(1, 2, 3), cleared: books(4) });
    expect(await db.previewDelete(Author.key("nobody"))).toEqual({ cascaded: [], cleared: [] });
    await db.transaction(async (tx) => {
      await tx.put(Loan.of({ book: Book.key(2) }));
      await expect(tx.previewDelete(ada)).rejects.toMatchObject({ code: "REFERENCED" });
    });
    expect(await db.query(Book).count()).toBe(5);
  });
});

test("runGql binds values, says what sort of result it has, and where the text is wrong", async () => {
  const db = await openLibrary();
  const rows = await db.runGql("SELECT title FROM Book WHERE shelf = @shelf AND pages > @1", {
    bindings: { shelf: "a", 1: 996 },
  });
  expect(rows).toMatchObject({ type: "query", columns: ["title"] });
  expect(rows.type === "query" && (await rows.query.count())).toBe(2);
  expect(await db.runGql("SELECT COUNT(*) FROM Book")).toEqual({ type: "aggregates", values: { count: 5 } });
  await expect(db.runGql("SELECT * FORM Book")).rejects.toMatchObject({ code: "INVALID_QUERY", position: 9 });
  await expect(db.runGql("SELECT * FROM Book WHERE a = @toString")).rejects.toThrow("No value is bound");
  await expect(db.runGql(undefined as never)).rejects.toThrow("as a string");
});

test("an explanation advises an index only where one would help", async () => {
  const query = (await openLibrary()).query(Book).orderBy("pages");
  expect(await query.explain()).not.toHaveProperty("advice");
  expect((await query.where("shelf", "=", "a").explain()).advice).toContain('@Index("shelf", "pages")');
});
