import { request } from "node:http";
import { Key, type Datastore } from "ancestore";
import { startStudio, type StudioOptions } from "ancestore/studio";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { buildStudio } from "../../scripts/build-studio.js";
import { onEachEngine, open } from "../support/engines.js";
import { Book, openLibrary } from "./library.js";

beforeAll(buildStudio);

async function start(db: Datastore, options?: StudioOptions) {
  const studio = await startStudio(db, options);
  onTestFinished(() => studio.close());
  const post = (name: string, args: object) =>
    fetch(`${studio.url}api/${name}`, { method: "POST", body: JSON.stringify(args) });
  return { studio, post, call: async (name: string, args: object) => (await post(name, args)).json() };
}

function statusOf(url: string | URL, headers = {}, method = "GET"): Promise<number | undefined> {
  return new Promise((resolve, reject) =>
    request(url, { method, headers }, (response) => resolve(response.resume().statusCode))
      .on("error", reject)
      .end(method === "POST" ? "{}" : undefined),
  );
}

test("every address needs the token, a local Host and no foreign Origin", async () => {
  const { url } = (await start(await open())).studio;
  const { host, origin, pathname } = new URL(url);
  expect(host).toMatch(/^127\.0\.0\.1:/);
  for (const [path, method] of [
    [""],
    ["ancestore-studio.js"],
    ["download?format=csv&gql=SELECT *"],
    ["api/outline", "POST"],
  ]) {
    expect(await statusOf(url + path, { origin }, method)).toBe(200);
    expect(await statusOf(`${origin}/${path}`, {}, method)).toBe(403);
    expect(await statusOf(`${origin}${pathname.slice(0, -2)}/${path}`, {}, method)).toBe(403);
    for (const headers of [{ host: "evil.example" }, { origin: "http://localhost:1" }, { origin: "null" }])
      expect(await statusOf(url + path, headers, method)).toBe(403);
  }
  expect(await statusOf(`${url}api/delete`)).toBe(404);
  expect(await statusOf(url.slice(0, -1))).toBe(302);
  const policy = (await fetch(url)).headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'; script-src 'self';");
  expect(policy).not.toContain("unsafe");
});

test("read-only is the server's doing", async () => {
  const db = await openLibrary();
  const { call } = await start(db, { readOnly: true });
  const { entity } = (await call("entity", { key: "/Book:5" })).value;
  for (const name of ["save", "delete"]) expect((await call(name, entity)).error.code).toBe("READ_ONLY");
  expect(await db.get(Book.key(5))).toMatchObject({ version: 1 });
});

test("bad arguments get a message, and the next call works", async () => {
  const db = await openLibrary();
  const { studio, post, call } = await start(db);
  for (const name of [
    "counts",
    "properties",
    "query",
    "resolve",
    "entity",
    "children",
    "referrers",
    "save",
    "delete",
  ])
    expect((await post(name, { key: 5, namespace: 5 })).status, name).toBe(400);
  expect((await fetch(`${studio.url}api/outline`, { method: "POST", body: "{" })).status).toBe(400);
  expect((await fetch(`${studio.url}download?format=csv&gql=SELEC`)).status).toBe(400);
  expect((await call("changes", {})).error.message).toContain("The change log is off");
  expect((await call("resolve", { text: " Book:1\n" })).value).toBe("/Book:1");

  await expect(startStudio(db, { port: Number(new URL(studio.url).port) })).rejects.toThrow("is in use");
  await expect(startStudio(db, { readOnly: "yes" as never })).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
  });
});

test("a namespace's view confines the studio", async () => {
  const db = await openLibrary();
  const { call } = await start(db.namespace("acme"));
  expect((await call("outline", {})).value).toMatchObject({ namespace: "acme", namespaces: ["acme"] });
  expect((await call("query", { namespace: "", gql: "SELECT * FROM Book" })).error.code).toBe("INVALID_KEY");
  expect((await call("entity", { key: "/Book:1" })).value).toEqual({});
  expect((await call("resolve", { text: "/Book:1" })).value).toBe("/Book:1?namespace=acme");
  await call("save", { key: "/Note:1", properties: {} });
  expect(await db.has(Key.of("Note", 1, { namespace: "acme" }))).toBe(true);
});

onEachEngine(({ locate }) => {
  test("a live query follows a save, a stale write is a conflict, and closing ends the stream", async () => {
    const db = await openLibrary(3, {
      ...(await locate()),
      cache: true,
      strict: true,
      strictModels: true,
      outerHandle: "refuse",
    });
    const { studio, post, call } = await start(db);
    const gql = "SELECT title FROM Book WHERE shelf = 'a' ORDER BY pages";
    const stream = (await post("query", { namespace: "", gql, live: true }))
      .body!.pipeThrough(new TextDecoderStream())
      .getReader();
    const titles = async () =>
      JSON.parse((await stream.read()).value!).value.rows.map(({ cells }) => cells[0].text);
    expect(await titles()).toEqual(["Book 3", "Book 1"]);

    expect((await db.get(Book.key(1)))!.title).toBe("Book 1");
    const { entity } = (await call("entity", { key: "/Book:1" })).value;
    const edited = { ...entity, properties: { ...entity.properties, title: "Edited" } };
    const saved = (await call("save", edited)).value;
    expect(saved).toEqual({ conflict: false, entity: (await call("entity", entity)).value.entity });
    expect(await titles()).toEqual(["Book 3", "Edited"]);
    expect((await db.get(Book.key(1)))!.title).toBe("Edited");
    for (const name of ["save", "delete"])
      expect((await call(name, edited)).value).toEqual({ ...saved, conflict: true });

    await studio.close();
    await expect(stream.read()).rejects.toThrow();
    expect(await db.query(Book).count()).toBe(3);
  });
});
