import { Entity, GeoPoint, Key } from "ancestore";
import { getExact, putExact } from "ancestore/transfer";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { accessibilityFaults, click, column, eventually, field, inBrowser, visit } from "./browser.js";
import { ada, Book, Loan, openLibrary } from "./library.js";

const EVERY_TYPE = {
  int64: { $bigint: "9223372036854775807" },
  small: { $bigint: "5" },
  whole: { $value: 3, double: true },
  odd: [{ $number: "NaN" }, { $number: "-0" }, 1e300, null],
  micros: { $value: { $date: "2024-02-29T13:30:00.123Z" }, micros: 456 },
  bytes: { $bytes: "AAE=" },
  buffer: { $value: { $buffer: "/w==" }, meaning: 22, excluded: true },
  unset: { $unset: true },
  foreign: { $key: "/Post:7", app: "other" },
  place: { $point: [51.5, { $number: "-0" }] },
  lines: "a\r\nb\u0000",
  huge: { $value: "x".repeat(500_000), excluded: true },
  many: Array.from({ length: 300 }, (_, i) => i),
  inner: { $value: { $object: { $ref: 1, empty: {} } }, key: { $key: "/Inner" } },
  $dollar: true,
  note: "before",
  half: 2.5,
};

async function save(page: Page): Promise<void> {
  await click(page, "button", "Save");
  await page.getByText("Saved", { exact: true }).waitFor();
}

inBrowser("editing in the studio", () => {
  test("nothing changes type by being opened and saved, and an edited value keeps its own", async () => {
    const db = await open();
    await putExact(db, { key: "/Thing:1", properties: EVERY_TYPE });
    const stored = async () => (await getExact(db, Key.of("Thing", 1)))!.properties;
    const page = await visit(db, "#/entity?key=/Thing:1");
    await field(page, "Value of note").fill("after");
    for (const name of ["inner", "many", "lines", "bytes", "foreign", "micros", "$dollar"]) {
      const type = field(page, `Type of ${name}`);
      for (const each of ["null", "number", await type.inputValue()]) await type.selectOption(each);
    }
    expect((await page.content()).length).toBeLessThan(50_000);
    await save(page);
    expect(await stored()).toEqual({ ...EVERY_TYPE, note: "after" });

    const edits = {
      int64: "-9223372036854775808",
      whole: "4",
      half: "3",
      micros: "2024-02-29T14:30:00.000789+01:00",
      bytes: "AAI",
      buffer: "/g==",
      foreign: "/Post:8",
      lines: "a\\r\\nc",
    };
    for (const [name, text] of Object.entries(edits)) await field(page, `Value of ${name}`).fill(text);
    await save(page);
    expect(await stored()).toEqual({
      ...EVERY_TYPE,
      note: "after",
      int64: { $bigint: "-9223372036854775808" },
      whole: { $value: 4, double: true },
      half: { $value: 3, double: true },
      micros: { $value: { $date: "2024-02-29T13:30:00.000Z" }, micros: 789 },
      bytes: { $bytes: "AAI=" },
      buffer: { $value: { $buffer: "/g==" }, meaning: 22, excluded: true },
      foreign: { $key: "/Post:8", app: "other" },
      lines: "a\r\nc",
    });
  });

  test("a new entity takes every type, and a value that does not fit is refused", async () => {
    const db = await open();
    const page = await visit(db, "#/new");
    await page.getByLabel("Kind", { exact: true }).fill("Thing");
    const add = async (name: string, type: string, text?: string) => {
      await click(page, "button", "Add property");
      await field(page, "Name of the new property").fill(name);
      await field(page, `Type of ${name}`).selectOption(type);
      if (text !== undefined) await field(page, `Value of ${name}`).fill(text);
    };
    await add("n", "number", "9007199254740993");
    await add("at", "date", "2023-02-30");
    await add("where", "point", "1.5, -2");
    await add("yes", "boolean");
    await field(page, "Value of yes").selectOption("true");
    await add("list", "array");
    await click(page, "button", "Add to list");
    await field(page, "Value of list[0]").fill("x");

    await click(page, "button", "Create");
    expect(await page.getByRole("alert").textContent()).toBe(
      "n: A number would round this. Choose the type bigint.",
    );
    await field(page, "Type of n").selectOption("bigint");
    await click(page, "button", "Create");
    expect(await page.getByRole("alert").textContent()).toContain("at: Expected a date");
    await field(page, "Value of at").fill("2023-02-28");
    await click(page, "button", "Create");
    await page.getByRole("heading", { name: "Thing:1" }).waitFor();
    expect(((await db.get(Key.of("Thing", 1))) as Entity).properties).toEqual({
      n: 9007199254740993n,
      at: new Date("2023-02-28"),
      where: new GeoPoint(1.5, -2),
      yes: true,
      list: ["x"],
    });
  });

  test("a new entity is offered its kind's properties, stores only those filled in, and outlasts another view", async () => {
    const db = await open();
    const text = (value: string) => ({ $value: value, excluded: true });
    await putExact(db, {
      key: "/Note:1",
      properties: { at: { $date: "2020-01-01" }, n: 1, body: text("a"), tags: [text("t")] },
    });
    const page = await visit(db, "#/new?kind=Note");
    await field(page, "Value of body").fill("b");
    await field(page, "Value of tags[0]").fill("u");
    await click(page, "button", "Add to tags");
    await field(page, "Value of tags[1]").fill("v");
    await field(page, "Parent").fill("/User:ada");
    await field(page, "Id or name").fill("007");
    await click(page, "link", "Overview");
    await page.getByRole("heading", { name: "Overview" }).waitFor();
    await page.goBack();
    await click(page, "button", "Create");
    await page.getByRole("heading", { name: 'Note:"007"' }).waitFor();
    const stored = await getExact(db, Key.of("User", "ada", "Note", "007"));
    expect(stored!.properties).toEqual({ body: text("b"), tags: [text("u"), text("v")] });
  });

  test("the keyboard keeps its place through a removal and a save", async () => {
    const db = await open();
    await db.put(new Entity(Key.of("Note", 1), { a: "x", b: "y" }));
    const page = await visit(db, "#/entity?key=/Note:1");
    await field(page, "Remove a").press("Enter");
    await eventually(() => page.locator(":focus").textContent()).toBe("Add property");
    await field(page, "Value of b").fill("z");
    await page.keyboard.press("Control+s");
    await page.getByText("Saved", { exact: true }).waitFor();
    await eventually(() => page.locator(":focus").inputValue()).toBe("z");
  });

  test("a model's checks and hooks run, and an edit survives a look at another view", async () => {
    const db = await openLibrary();
    const page = await visit(db, "#/entity?key=/Book:1");
    await field(page, "Type of pages").selectOption("string");
    await click(page, "button", "Save");
    expect(await page.getByRole("alert").textContent()).toContain("must be a number");
    await field(page, "Type of pages").selectOption("number");
    await field(page, "Value of title").fill("  Padded ");
    await click(page, "link", "Open author");
    await field(page, "Value of secret").waitFor();
    await page.goBack();
    await save(page);
    expect(await field(page, "Value of title").inputValue()).toBe("Padded");
    expect(await db.get(Book.key(1))).toMatchObject({ title: "Padded", pages: 999, version: 2 });
  });

  test("a save after someone else's shows both versions, and writes only when told to", async () => {
    const db = await openLibrary();
    const page = await visit(db, "#/entity?key=/Book:1");
    const race = async (mine: string, theirs: string) => {
      await field(page, "Value of title").fill(mine);
      await db.modify(Book.key(1), (book) => Object.assign(book, { title: theirs, pages: theirs.length }));
      await page.keyboard.press("Control+s");
      await eventually(() => page.locator("dialog .differs", { hasText: "title" }).textContent()).toBe(
        `title${mine} string${theirs} stringyou and them`,
      );
      expect((await db.get(Book.key(1)))!.title).toBe(theirs);
    };
    await race("Mine", "Theirs");
    expect(await accessibilityFaults(page)).toEqual([]);
    await click(page, "button", "Discard mine");
    await eventually(() => field(page, "Value of title").inputValue()).toBe("Theirs");
    await race("Mine again", "Theirs again");
    await click(page, "button", "Save my changes");
    await page.getByText("Saved", { exact: true }).waitFor();
    expect(await db.get(Book.key(1))).toMatchObject({ title: "Mine again", pages: 12 });
  });

  test("a delete asks first, and says what goes with it or stands in its way", async () => {
    const db = await openLibrary();
    const loan = await db.put(Loan.of({ book: Book.key(2) }));
    const page = await visit(db, "#/entity?key=/Author:ada");
    const dialog = page.getByRole("dialog");
    await click(page, "button", "Delete");
    expect(await dialog.getByRole("alert").textContent()).toContain('"book" of /Loan:1 refers to it');
    expect(await dialog.getByRole("button", { name: "Delete" }).isDisabled()).toBe(true);
    await page.keyboard.press("Escape");

    await db.delete(loan);
    await click(page, "button", "Delete");
    await eventually(() => dialog.textContent()).toMatch(
      /3 entities will be deleted with it.*1 entity will lose a reference.*Book:4/,
    );
    expect(await db.has(ada)).toBe(true);
    await dialog.getByRole("button", { name: "Delete" }).click();
    await eventually(() => column(page, 0)).toEqual(["bob"]);
    expect(await db.query(Book).count()).toBe(2);
  });

  test("a read-only studio offers no way to write, and a wrong token shows nothing", async () => {
    const page = await visit(await openLibrary(), "#/entity?key=/Book:1", { readOnly: true });
    expect(await field(page, "Value of title").isEditable()).toBe(false);
    expect(await page.getByRole("button", { name: /Save|Delete|Remove|Add/ }).count()).toBe(0);
    expect((await page.goto(new URL("/wrong/", page.url()).href))!.status()).toBe(403);
    expect(await page.textContent("body")).toContain("The token is wrong.");
  });
});
