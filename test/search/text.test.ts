import { Entity, Key, memory } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { tap } from "../store/upkeep/rows.js";
import { open } from "../support/engines.js";
import { seeded } from "../support/random.js";
import { Article, ids, models, noteWith, Review } from "./models.js";

async function holding(...bodies: string[]) {
  const db = await open({ models });
  await db.putAll(bodies.map((body, i) => Article.of({ id: i + 1, body })));
  const find = async (text: string) => ids(await db.query(Article).search(text)).sort();
  return { db, find };
}

test.each([
  ["São Paulo", "SAO pául*"],
  ["Straße", "STRASSE"],
  ["Łódź, Ærø, İstanbul", "lodz aero istanbul"],
  ["cafe\u0301", "café"],
  ["ΟΔΥΣΣΕΎΣ", "οδυσσευς"],
  ["ﬁnal Ｗｉｄｅ", "final wide"],
  ["co\u00adoperate", "cooperate"],
  ["Ёлка", "елка"],
  ["שָׁלוֹם", "שלום"],
  ["مُحَمَّد", "محمد"],
  ["हिन्दी भाषा", "भाषा"],
  ["東京都に住んでいます", "京都"],
  ["東京都に住んでいます", "住"],
  ["iPhone用ケース", "iphone ｹｰｽ"],
  ["서울특별시에서", "특별".normalize("NFD")],
  ["ภาษาไทยง่าย", "ไทย"],
  ["𠮷野家", "𠮷野"],
  ["a key-value store", "“key value”"],
  ["a key-value store", '"value sto"*'],
  ["a key-value store", 'store "a key'],
  ["x".repeat(500), "x".repeat(500)],
  ["x".repeat(500), `${"x".repeat(100)}*`],
])("%s is found by %s", async (body, text) => {
  expect(await (await holding("other", body)).find(text)).toEqual([2]);
});

test.each([
  ["東京 京都", "東京都"],
  ["かき", "がき"],
  ["भाषा", "भष"],
  ["value key", '"key value"'],
  ["key value", "key -value"],
  ["key value", 'key -"key val*"'],
  ["key", "-other"],
  [`${"x".repeat(100)}a`, `${"x".repeat(100)}b`],
])("%s is not found by %s", async (body, text) => {
  expect(await (await holding(body)).find(text)).toEqual([]);
});

test("whatever a person types is a search", async () => {
  const { find } = await holding("key value", "key");
  for (const text of ["", " ", "*", "-", '"', '""', "\0", "\ud800", "🎉", "--", '-""*'])
    expect(await find(text)).toEqual([]);
  expect(await find("(key) - * VALUE!")).toEqual([1]);
  const random = seeded(1);
  const pieces = ["key", "東", '"', "*", "-", " ", "\0", "\u0301", "\udc00", "\\", "é"];
  for (let n = 0; n < 200; n++) {
    const text = Array.from({ length: 8 }, () => pieces[Math.floor(random() * pieces.length)]).join("");
    expect((await find(text)).length).toBeLessThan(3);
  }
});

test("a phrase does not run from one value into the next", async () => {
  const { db, find } = await holding();
  await db.put(Article.of({ id: 1, title: "key", body: "value", tags: ["key", "value"] }));
  expect([await find("key value"), await find('"key value"')]).toEqual([[1], []]);
});

test("a hit has its entity and score, and on request the ranges that matched", async () => {
  const db = await open({ models });
  const review = Review.of({
    id: 1,
    title: "🎉 Café <b>",
    tags: ["x", "a key-value store"],
    verdict: "東京都",
  });
  await db.put(review);
  const text = 'cafe "key value" value sto* 東京 -absent';
  expect(await db.query(Article).search(text)).toEqual([{ entity: review, score: expect.any(Number) }]);
  expect((await db.query(Article).search(text, { ranges: true }))[0].ranges).toEqual([
    { property: "title", item: 0, start: 3, end: 7 },
    { property: "tags", item: 1, start: 2, end: 11 },
    { property: "tags", item: 1, start: 12, end: 17 },
    { property: "verdict", item: 0, start: 0, end: 2 },
  ]);
});

test("hits take include and select, and come 20 at a time", async () => {
  const { db } = await holding(...Array(25).fill("key"));
  const query = db.query(Article);
  expect(ids(await query.offset(20).search("key"))).toEqual([21, 22, 23, 24, 25]);
  expect(await query.search("key")).toHaveLength(20);
  expect(await query.limit(0).search("key")).toEqual([]);
  const [{ entity }] = await query.include({ total: (_, db) => db.query(Article).count() }).search("key");
  expect(entity.included).toEqual({ total: 25 });
  expect((await query.select("body").search("key"))[0].entity).toEqual({ key: Article.key(1), body: "key" });
});

test("a common word reads only the entities that it returns", async () => {
  const raw = tap({ engine: memory() });
  let loaded = 0;
  const Note = noteWith({
    text: { search: true, convert: { toStored: String, fromStored: (text) => (loaded++, text) } },
  });
  const db = await open({ engine: raw.engine, models: [Note] });
  await db.putAll(
    Array.from({ length: 1000 }, (_, i) => Note.of({ id: i + 1, text: i ? "common" : "common rare" })),
  );
  await db.query(Note).limit(5).search("common");
  expect(loaded).toBe(5);
  raw.reads.rows = 0;
  await db.query(Note).limit(5).search("rare");
  expect(raw.reads.rows).toBeLessThan(10);
});

test("a long article is indexed, and text with too many words is refused whole", async () => {
  const words = (count: number) => Array.from({ length: count }, (_, i) => `w${i.toString(36)}`).join(" ");
  const { db, find } = await holding(words(40_000));
  expect(await find(`w${(39_999).toString(36)}`)).toEqual([1]);
  const error = await fails(db.put(Article.of({ id: 1, body: words(200_001) })), "LIMIT_EXCEEDED");
  expect(error.message).toContain("200,001 distinct words");

  // Past the limits of a search, its words still narrow the hits.
  await db.put(Article.of({ id: 2, body: "key wzzzz" }));
  await db.put(Article.of({ id: 3, body: `key ${words(50)}` }));
  await db.put(Article.of({ id: 4, body: "key" }));
  expect(await find("key w*")).toEqual([2, 3]);
  expect(await find("key -w*")).toEqual([4]);
  expect(await find(words(51))).toEqual([1]);
  expect(await find("w*")).toContain(1);
});

test("what a search cannot mean is an error, and the next one works", async () => {
  const { db, find } = await holding("key");
  await db.put(new Entity(Key.of("Plain", 1), { text: "key" }));
  for (const run of [
    db.query(Article).orderBy("views").search("key"),
    db.query(Article).distinct("status").search("key"),
    db.query().search("key"),
    db.query("Plain").search("key"),
    db.query(Article).search(undefined),
    db.query(Article).search("key", { highlight: true }),
  ])
    await fails(run, "INVALID_QUERY");
  expect(await find("key")).toEqual([1]);
});

test("a prefix of too many words still finds the entities that have only its later ones", async () => {
  const many = Array.from({ length: 2500 }, (_, i) => `p${1000 + i}`).join(" ");
  const { db, find } = await holding("pz py", many, "px not", "other");
  expect(ids(await db.query(Article).search("p*"))).toEqual([2, 1, 3]);
  expect(await find("p* -not")).toEqual([1, 2]);
  expect(ids(await db.query(Article).where("id", "=", 3).search("p*"))).toEqual([3]);
});
