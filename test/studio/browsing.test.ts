import { readFileSync } from "node:fs";
import { defineModel, Entity, Key, memory, Model } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { accessibilityFaults, click, column, eventually, field, inBrowser, visit } from "./browser.js";
import { ada, Book, openLibrary } from "./library.js";

inBrowser("browsing in the studio", () => {
  test("the overview has counts and sizes, by namespace", async () => {
    const db = await openLibrary();
    await db.namespace("acme").put(new Entity(Key.of("Setting", "theme"), { dark: true }));
    const page = await visit(db);
    await eventually(() => column(page, 1)).toEqual(["2", "5", "0"]);
    await eventually(async () => (await column(page, 2))[1]).toMatch(/^\d+ B$/);
    await page.getByRole("combobox", { name: "Namespace" }).selectOption("acme");
    await click(page, "link", "Setting 1");
    await eventually(() => column(page, 1)).toEqual(["true"]);
  });

  test("a table pages both ways, sorts and filters, and its address holds all of that", async () => {
    const page = await visit(await openLibrary(120), "#/kind?kind=Book");
    const first = async () => (await column(page, 0))[0];
    await eventually(first).toBe("1");
    await click(page, "button", "Next");
    await eventually(first).toBe("51");
    await click(page, "button", "Next");
    await eventually(() => column(page, 0)).toHaveLength(20);
    await click(page, "button", "Previous");
    await eventually(first).toBe("51");

    await click(page, "button", "pages number");
    await eventually(first).toBe("120");
    await page.getByRole("button", { name: "Filter by shelf = a" }).first().click();
    await eventually(first).toBe("119");
    await click(page, "button", "Add filter");
    await field(page, "Property").selectOption("pages");
    await field(page, "Operator").selectOption(">");
    await field(page, "Value of the filter").fill("996");
    await page.keyboard.press("Enter");
    await eventually(() => column(page, 0)).toEqual(["3", "1"]);
    await page.getByText("2 of 120 entities").waitFor();

    await page.reload();
    await eventually(() => column(page, 0)).toEqual(["3", "1"]);
    await page.goBack();
    await eventually(first).toBe("119");
    await click(page, "button", 'Remove the filter shelf = "a"');
    await eventually(first).toBe("120");
  });

  test("a kind with a text index can be searched", async () => {
    const page = await visit(await openLibrary(), "#/kind?kind=Book");
    await field(page, "Search text").fill("analyt*");
    await page.keyboard.press("Enter");
    await eventually(() => column(page, 0)).toEqual(["2"]);
  });

  test("the table and the change log follow the application's writes", async () => {
    const db = await openLibrary(2, { changes: { retain: { age: 60_000 } } });
    const page = await visit(db, "#/kind?kind=Book");
    await eventually(() => column(page, 0)).toEqual(["1", "2"]);
    await db.put(Book.of({ id: 9, title: "New" }));
    await eventually(() => column(page, 0)).toEqual(["1", "2", "9"]);
    await click(page, "link", "Change log");
    await eventually(async () => (await column(page, 4))[0]).toContain('title: "New"');
    await db.delete(Book.key(9));
    await eventually(async () => (await column(page, 2)).slice(0, 2)).toEqual(["delete", "create"]);
  });

  test("an index shows how far its build has come", async () => {
    const engine = memory();
    const db = await open({ engine });
    await db.putAll(Array.from({ length: 600 }, (_, i) => new Entity(Key.of("Row", i + 1), { a: i, b: i })));
    class Row extends Model {}
    defineModel(Row, { properties: { a: Number, b: Number }, indexes: [["a", "b"]] });
    const onIndexProgress = () => {
      throw new Error("Stopped.");
    };
    await expect(open({ engine, models: [Row], onIndexProgress })).rejects.toThrow("Stopped.");
    const page = await visit(db, "#/indexes");
    await eventually(() => page.getByRole("row", { name: /Row\(a, b\)/ }).textContent()).toMatch(
      /building\s+500 of 600/,
    );
  });

  test("keys lead to ancestors, descendants, targets and referrers, and can be pasted and copied", async () => {
    const db = await openLibrary(5, { app: "shop" });
    const note = Book.key(1).child("Chapter", "one/two").child("Note", 7);
    await db.putAll([new Entity(note.parent!, {}), new Entity(note, { about: ada })]);
    const page = await visit(db);
    const title = () => page.getByRole("heading", { level: 1 }).textContent();
    await page.getByRole("heading", { name: "Overview" }).waitFor();
    await page.keyboard.press("Control+k");
    await page.keyboard.type(Key.of("Book", 1, { app: "s~production" }).urlsafe());
    await page.keyboard.press("Enter");
    await eventually(title).toBe("Book:1");

    await click(page, "button", "Copy Key string");
    await eventually(() => page.evaluate("navigator.clipboard.readText()")).toBe(
      Key.of("Book", 1, { app: "shop" }).urlsafe(),
    );
    await click(page, "button", `Below ${note.parent}`);
    await page.getByRole("region", { name: "Descendants" }).getByRole("link", { name: "7" }).click();
    await eventually(title).toBe("Note:7");
    await click(page, "button", "Copy Code");
    await eventually(() => page.evaluate("navigator.clipboard.readText()")).toBe(
      'Key.of("Book", 1, "Chapter", "one/two", "Note", 7)',
    );
    await click(page, "link", "Chapter:one/two");
    await eventually(title).toBe("Chapter:one/two");
    await page.goBack();
    await click(page, "link", "Open about");
    await eventually(() => page.locator("[aria-label='Referred to by'] .group").allTextContents()).toEqual([
      "Book.author 3",
      "Book.editor 1",
      "Note.about 1",
    ]);
    await click(page, "link", "Book.author 3");
    await eventually(() => column(page, 0)).toEqual(["1", "2", "3"]);

    await field(page, "Go to a key").fill("not a key");
    await page.keyboard.press("Enter");
    await page.getByRole("alert").waitFor();
  });

  test("in a namespace, a key that names none leads into it, and filters an array", async () => {
    const db = await open();
    const user = Key.of("User", "ada");
    await db.put(new Entity(user, { home: "default" }));
    await db
      .namespace("beta")
      .putAll([
        new Entity(user, { home: "beta" }),
        new Entity(Key.of("Post", 1), { owner: user, fans: [user] }),
        new Entity(Key.of("Post", 2), { fans: [] }),
      ]);
    const page = await visit(db, "#/kind?kind=Post&namespace=beta");
    await eventually(() => column(page, 0)).toEqual(["1", "2"]);
    await click(page, "button", "Add filter");
    await field(page, "Value of the filter").fill("/User:ada");
    await page.keyboard.press("Enter");
    await eventually(() => column(page, 0)).toEqual(["1"]);
    await click(page, "link", "User:ada");
    await eventually(() => field(page, "Value of home").inputValue()).toBe("beta");
  });

  test("GQL has completion, errors in place, a plan with advice, and downloads", async () => {
    const db = await openLibrary();
    await db.modify(Book.key(5), (book) => (book.title = "=1+1"));
    const page = await visit(db, "#/gql");
    const editor = page.getByRole("textbox", { name: "GQL" });
    const retype = async (text: string) => {
      await editor.press("Control+a");
      await editor.press("Delete");
      await editor.pressSequentially(text);
    };
    await retype("SELECT title FROM Bo");
    await page.getByRole("option", { name: "Book" }).click();
    await editor.pressSequentially(" WHERE she");
    await page.getByRole("option", { name: "shelf" }).click();
    await editor.pressSequentially(" = 'a' ORDR BY pages");
    await page.keyboard.press("Control+Enter");
    await eventually(() => page.locator(".cm-lintRange-error").allTextContents()).toEqual(["ORDR"]);

    await retype("SELECT title FROM Book WHERE shelf = 'a' ORDER BY pages");
    await click(page, "button", "Run");
    await eventually(() => column(page, 1)).toEqual(["=1+1", "Book 3", "Book 1"]);
    await page.getByText('Add @Index("shelf", "pages") to Book.').waitFor();
    await page.getByText("Plan", { exact: true }).click();
    expect(await page.locator(".plan pre").innerText()).toContain("scan index Book.");

    const download = async (name: string) => {
      const [file] = await Promise.all([page.waitForEvent("download"), click(page, "link", name)]);
      return readFileSync(await file.path(), "utf8");
    };
    expect(await download("Download CSV")).toBe("title\n'=1+1\nBook 3\nBook 1\n");
    expect(JSON.parse(await download("Download JSON"))[0]).toEqual({
      key: "/Book:5",
      properties: { title: "=1+1" },
    });

    await retype("SELECT shelf, COUNT(*) FROM Book GROUP BY shelf");
    await click(page, "button", "Run");
    await eventually(() => column(page, 1)).toEqual(["3", "2"]);
  });

  test("hostile kinds, keys, names and values stay text, and still lead to their entity", async () => {
    const hostile = `<img src=x onerror="throw 1">'\`\\\u202e/:?#%&javascript:`;
    const db = await open();
    const key = Key.of(hostile, hostile, { namespace: "a b&c" });
    await db.putAll([
      new Entity(key, { [hostile]: hostile, key: key, constructor: [hostile, { [hostile]: 1 }] }),
      new Entity(key.child(hostile, "12"), { [hostile]: "other" }),
    ]);
    const page = await visit(db);
    await page.locator("main tbody a").click();
    await eventually(() => column(page, 1)).toEqual([hostile.replace("\u202e", "\\u202e"), "other"]);
    await page.locator("thead button").nth(1).click();
    await page.locator(".filter-by").first().click();
    await eventually(() => column(page, 0)).toHaveLength(1);
    await page.locator("tbody th a").click();
    await page.getByRole("region", { name: "Descendants" }).getByRole("link", { name: '"12"' }).waitFor();
    await page
      .getByRole("region", { name: "Referred to by" })
      .getByRole("link", { name: /\.key 1$/ })
      .click();
    await eventually(() => column(page, 0)).toHaveLength(1);
    expect(await page.locator("main img, nav img, [role=alert]").count()).toBe(0);
  });

  test.each(["Light", "Dark"])("every view passes an accessibility check: %s", async (theme) => {
    const page = await visit(await openLibrary(5, { changes: { retain: { age: 60_000 } } }));
    await field(page, "Theme").selectOption(theme);
    const views = {
      "": "text=/\\d+ B/",
      "kind?kind=Book": "thead button >> nth=2",
      "gql?gql=SELECT * FROM Book WHERE shelf = 'a' ORDER BY pages": ".advice",
      indexes: "tbody",
      changes: ".create",
      "new?kind=Book": ".member",
      "entity?key=/Author:ada": ".group",
    };
    for (const [hash, ready] of Object.entries(views)) {
      await page.evaluate((to) => (location.hash = `#/${to}`), hash);
      await page.locator(ready).first().waitFor();
      expect(await accessibilityFaults(page), hash).toEqual([]);
    }
    await click(page, "button", "Delete");
    await page.getByText("will be deleted with it").waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);
  });
});
