import { expect, test } from "vitest";
import { blog } from "../../samples/blog/app.js";
import { Account, models, Revision } from "../../samples/blog/models.js";
import { listen } from "../http/frameworks.js";
import { open } from "../support/engines.js";

async function start() {
  let now = 0;
  const db = await open({ models, strict: true, clock: () => ++now });
  const base = await listen(blog(db));
  /** Submits the form, if there is one, and follows the redirect as a browser does. */
  const visit = async (path: string, form?: Record<string, string> | string) => {
    const response = await fetch(
      base + path,
      form ? { method: "POST", body: new URLSearchParams(form) } : {},
    );
    return { status: response.status, path: new URL(response.url).pathname, html: await response.text() };
  };
  return { db, visit };
}

const messageLinks = (html: string) =>
  Array.from(html.matchAll(/<a href="(\/messages\/[\w-]+)">([^<]*)/g), ([, path = "", text]) => ({
    path,
    text,
  }));

test("an account lists its messages newest first, a page at a time", async () => {
  const { visit } = await start();
  const { path } = await visit("/accounts", { name: "ada" });
  expect(path).toBe(`/accounts/${Account.key("ada").urlsafe()}`);
  expect((await visit("/")).html).toContain(`href="${path}"`);
  for (let i = 1; i <= 12; i++) await visit(`${path}/messages`, { text: `m${i}` });

  const first = await visit(path);
  const second = await visit(path + first.html.match(/rel="next" href="([^"]+)"/)![1]);
  expect(messageLinks(first.html)).toHaveLength(10);
  expect(messageLinks(second.html).map(({ text }) => text)).toEqual(["m2", "m1"]);
  expect(second.html).not.toContain('rel="next"');
});

test("an edit keeps the old text as a revision, and a refused edit keeps nothing", async () => {
  const { db, visit } = await start();
  const account = await visit("/accounts", { name: "ada" });
  const { path } = messageLinks((await visit(`${account.path}/messages`, { text: "draft" })).html)[0]!;

  const { html } = await visit(path, { text: "final" });
  expect(html).toContain("<h1>final</h1>");
  expect(html).toContain("<del>draft</del>");
  expect((await visit(path, "text=a&text=b")).status).toBe(422);
  const keys = await db.query(Revision).keys();
  expect(keys.map((key) => key.path.map(([kind]) => kind))).toEqual([["Account", "Message", "Revision"]]);
});

test("what users write is escaped on every page", async () => {
  const { visit } = await start();
  const text = `"><script>alert(1)</script>`;
  const account = await visit("/accounts", { name: text });
  const posted = await visit(`${account.path}/messages`, { text });
  const edited = await visit(messageLinks(posted.html)[0]!.path, { text });
  for (const { html } of [await visit("/"), posted, edited]) {
    expect(html).toContain("&#34;&#62;&#60;script&#62;");
    expect(html).not.toContain("<script");
  }
});

test("a taken or missing name, a key of another kind and an absent account are refused", async () => {
  const { visit } = await start();
  await visit("/accounts", { name: "ada" });
  expect((await visit("/accounts", { name: "ada" })).status).toBe(409);
  for (const form of ["name=", "other=1", "name=a&name=b"])
    expect((await visit("/accounts", form)).status).toBe(422);
  expect((await visit(`/messages/${Account.key("ada").urlsafe()}`)).status).toBe(400);
  expect((await visit(`/accounts/${Account.key("bob").urlsafe()}/messages`, { text: "hi" })).status).toBe(
    404,
  );
});

test("a later page links back to the one before", async () => {
  const { visit } = await start();
  const { path } = await visit("/accounts", { name: "ada" });
  for (let i = 1; i <= 11; i++) await visit(`${path}/messages`, { text: `m${i}` });

  const first = await visit(path);
  const second = await visit(path + first.html.match(/rel="next" href="([^"]+)"/)![1]);
  const back = await visit(path + second.html.match(/rel="prev" href="([^"]+)"/)![1]);
  expect(messageLinks(back.html)).toEqual(messageLinks(first.html));
  expect(back.html).not.toContain('rel="prev"');
});

test("messages share a topic by its name, are counted under it, and outlive it", async () => {
  const { visit } = await start();
  const { path } = await visit("/accounts", { name: "ada" });
  expect((await visit("/topics")).status).toBe(200);
  await Promise.all(
    ["cats", "cats", "dogs", ""].map((topic) => visit(`${path}/messages`, { text: "hi", topic })),
  );
  expect((await visit(`${path}/messages`, "text=hi&topic=a&topic=b")).status).toBe(422);
  expect((await visit(path)).html.match(/<i>\w+/g)?.sort()).toEqual(["<i>cats", "<i>cats", "<i>dogs"]);

  const topics = await visit("/topics");
  expect(topics.html.match(/\w+ \(\d+\)/g)).toEqual(["cats (2)", "dogs (1)"]);
  const left = await visit(topics.html.match(/action="([^"]+)"/)![1]!, {});
  expect(left.html.match(/\w+ \(\d+\)/g)).toEqual(["dogs (1)"]);
  const { html } = await visit(path);
  expect([messageLinks(html).length, html.match(/<i>\w+/g)]).toEqual([4, ["<i>dogs"]]);
});
