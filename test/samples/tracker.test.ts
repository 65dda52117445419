import { expect, test } from "vitest";
import { buildStudio } from "../../scripts/build-studio.js";
import { tracker } from "../../samples/tracker/app.js";
import { settings } from "../../samples/tracker/database.js";
import { addExamples } from "../../samples/tracker/examples.js";
import { Comment, Issue, Label, Project, User } from "../../samples/tracker/models.js";
import { listen } from "../http/frameworks.js";
import { runChild, startChild } from "../support/child.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { freePort } from "../support/free-port.js";

const sample = (file: string) => new URL(`../../samples/tracker/${file}`, import.meta.url);
const SHOP = "/projects/shop";
const author = User.key("support").urlsafe();

async function start() {
  let now = 0;
  const db = await open({ ...settings, clock: () => ++now });
  await addExamples(db);
  const base = await listen(tracker(db));
  /** Submits the form, if there is one, and follows the redirect as a browser does. */
  const visit = async (path: string, form?: Record<string, string>) => {
    const response = await fetch(
      base + path,
      form ? { method: "POST", body: new URLSearchParams(form) } : {},
    );
    const html = (await response.text()).replace(/\s+/g, " ");
    const link = (rel: string) => SHOP + new RegExp(`rel="${rel}" href="([^"]+)"`).exec(html)?.[1];
    const numbers = Array.from(html.matchAll(/#(\d+),/g), ([, number]) => Number(number));
    return { status: response.status, path: new URL(response.url).pathname, html, link, numbers };
  };
  return { db, base, visit };
}

test("a project counts its issues by status, and pages through them both ways", async () => {
  const { visit } = await start();
  expect((await visit("/")).html).toContain("20 open");
  const first = await visit(SHOP);
  expect(first.html).toMatch(/20 open.*4 waiting.*6 closed/);
  const second = await visit(first.link("next"));
  expect(new Set([...first.numbers, ...second.numbers]).size).toBe(20);
  expect(second.html).not.toContain('rel="next"');
  expect((await visit(second.link("prev"))).numbers).toEqual(first.numbers);
  expect((await visit(`${SHOP}?status=waiting`)).numbers.sort()).toEqual([14, 21, 28, 7]);
});

test("a new issue is escaped, found by search, and sent to a page that is listening", async () => {
  const { base, visit } = await start();
  const live = (await fetch(`${base}${SHOP}/live`)).body!.pipeThrough(new TextDecoderStream()).getReader();
  expect((await live.read()).value).toContain("20 open");
  const created = await visit(`${SHOP}/issues`, { title: "<b>Zebra</b> crossing", author });
  expect(created.path).toBe(`${SHOP}/issues/31`);
  expect(created.html).not.toContain("<b>");
  expect((await live.read()).value).toMatch(/21 open.*Zebra/);
  await live.cancel();
  expect((await visit(`${SHOP}/search?q=zeb*`)).html).toContain(
    "&#60;b&#62;<mark>Zebra</mark>&#60;/b&#62; crossing",
  );
});

test("an issue is edited, refuses a stale form, and takes its comments when it goes", async () => {
  const { db, visit } = await start();
  const [path, key] = [`${SHOP}/issues/1`, Issue.key(1, Project.key("shop"))];
  const label = (await db.getBy(Label, "name", "bug"))!.key;
  const edit = { version: "1", status: "waiting", assignee: "", "labels[]": label.urlsafe() };
  expect((await visit(path, edit)).status).toBe(200);
  expect(await db.get(key)).toMatchObject({ status: "waiting", assignee: null, labels: [label] });
  expect(await visit(path, edit)).toMatchObject({
    status: 409,
    html: expect.stringContaining("<h1>Someone else"),
  });
  expect((await visit(path, { version: "2", status: "lost" })).status).toBe(422);

  expect((await visit(`${path}/comments`, { text: "Still there", author })).html).toContain("Still there");
  await visit(`/labels/${label.urlsafe()}/delete`, {});
  expect(await db.get(key)).toMatchObject({ status: "open", labels: [] });
  await visit(`${path}/delete`, {});
  expect(await db.query(Comment).ancestor(key).count()).toBe(0);
  for (const gone of [path, "/projects/none"]) expect((await visit(gone)).status).toBe(404);
  expect((await visit("/projects/none/issues", { title: "Lost", author })).status).toBe(404);
});

test("it starts with data, and a signal stops it in good order while a page is listening", async () => {
  await buildStudio();
  const env = { PORT: String(await freePort()), DATA: temporaryDirectory() };
  const child = startChild(sample("main.ts"), [], env);
  await child.printed("Its data is at");
  const live = await fetch(`http://127.0.0.1:${env.PORT}${SHOP}/live`);
  child.process.kill("SIGTERM");
  expect(await live.text()).toContain("20 open");
  expect(await child.exited).toEqual({ code: 0, signal: null });
});

test("its own tests pass under node:test, and their process ends by itself", async () => {
  const output = await runChild(sample("tracker.test.ts"));
  expect(output).toMatch(/\bpass 5\b/);
  expect(output).toMatch(/\bfail 0\b/);
});
