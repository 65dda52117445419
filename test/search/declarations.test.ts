import { defineModel, Entity, GeoPoint, Key, Model } from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { open } from "../support/engines.js";
import { Article, ids, models, noteWith } from "./models.js";

class Section {}
defineModel(Section, { properties: { heading: { type: String, search: true } } });
class Chunk {}
defineModel(Chunk, { properties: { embedding: { vector: 2 } } });

test.each([
  [{ search: true, hidden: true }, "hidden"],
  [{ type: Section, hidden: true }, "hidden"],
  [{ type: Section, search: true }, "properties of Section"],
  [{ type: Number, search: true }, "must hold text"],
  [{ search: { weight: 0 } }, "weight"],
  [{ search: "yes" }, "search: true"],
  [{ type: String, spatial: true }, "GeoPoint"],
  [{ vector: 0 }, "a length"],
  [{ vector: 20_000 }, "a length"],
  [{ vector: 2, index: true }, "both vector and index"],
  [{ vector: 2, type: [Number] }, "Float32Array"],
  [{ type: Float32Array }, "vector: 384"],
  [{ type: Chunk }, "embedded"],
])("%o is refused", async (field, message) => {
  const opening = (async () => open({ models: [noteWith({ field })] }))();
  expect((await fails(opening, "INVALID_MODEL")).message).toContain(message);
});

test("a subkind cannot hide what its kind searches", async () => {
  const Note = noteWith({ text: { search: true } });
  class Secret extends Note {}
  defineModel(Secret, { subkind: true, properties: { text: { hidden: true, search: false } } });
  await fails(open({ models: [Note, Secret] }), "INVALID_MODEL");
});

test("text is found in embedded classes and in getters, as a hook left it", async () => {
  class Book extends Model {
    author = "";
    get byline() {
      return `by ${this.author}`;
    }
    sign() {
      this.author = "Ada";
    }
  }
  defineModel(Book, {
    id: "id",
    beforeSave: ["sign"],
    properties: { author: String, byline: { search: true }, sections: { type: [Section], index: false } },
  });
  const db = await open({ models: [Book], cache: true });
  await db.put(Book.of({ id: 1, sections: [{ heading: "One" }, { heading: "Engines" }] }));
  expect((await db.query(Book).search("ada engine*", { ranges: true }))[0].ranges).toEqual([
    { property: "byline", item: 0, start: 3, end: 6 },
    { property: "sections.heading", item: 1, start: 0, end: 7 },
  ]);
});

test("a vector loads as a Float32Array, and JSON has it as numbers", async () => {
  const db = await open({ models, strictModels: true });
  const embedding = Float32Array.of(0.1, -2, 3, 0, 5);
  await db.put(Article.of({ id: 1, embedding }));
  const loaded = await db.get(Article.key(1));
  expect(loaded.embedding).toEqual(embedding);
  const json = JSON.parse(JSON.stringify(loaded));
  expect(json.embedding).toEqual([...embedding]);
  expect(Article.fromJSON({ embedding: json.embedding }).embedding).toEqual(embedding);
  expect(ids(await db.query(Article).nearest("embedding", [...embedding], { within: 1e-9 }))).toEqual([1]);
});

test("a vector of the wrong length or with a NaN is refused, with or without a model", async () => {
  const db = await open({ models });
  for (const embedding of [
    Float32Array.of(1, 2),
    Float32Array.of(1, 2, NaN, 4, 5),
    new Float32Array(5).fill(Infinity),
  ]) {
    const error = await fails(db.put(Article.of({ id: 1, embedding })), "INVALID_VALUE");
    expect(error.issues).toMatchObject([{ path: "embedding" }]);
    await fails(db.put(new Entity(Key.of("Article", 1), { embedding: [...embedding] })), "INVALID_VALUE");
    await fails(db.query(Article).nearest("embedding", embedding), "INVALID_VALUE");
  }
  expect(await db.query(Article).count()).toBe(0);
});

test("nearest refuses a property and a target that do not go together", async () => {
  const query = (await open({ models })).query(Article);
  const [point, vector] = [new GeoPoint(0, 0), new Float32Array(5)];
  for (const [property, target, options] of [
    ["embedding", point],
    ["place", vector],
    ["title", point],
    ["key", point],
    ["absent", point],
    ["place", point, { measure: "cosine" }],
    ["place", point, { within: "1km" }],
    ["embedding", vector, { measure: "manhattan" }],
  ])
    await fails(query.nearest(property, target, options), "INVALID_QUERY");
  await fails(query.nearest("place", { latitude: 0, longitude: 0 }), "INVALID_VALUE");
});

test("the models of a kind must agree on whether a stored name is searched", async () => {
  const Note = noteWith({ text: { search: true } });
  class Quiet extends Note {}
  defineModel(Quiet, { subkind: true, properties: { text: { search: false } } });
  expect((await fails(open({ models: [Note, Quiet] }), "INVALID_MODEL")).message).toContain("one text index");
});

test("search in a class that embeds itself is refused, and beside one it works", async () => {
  class Reply {}
  defineModel(Reply, { properties: { text: { search: true }, replies: { type: () => [Reply] } } });
  const refusal = await fails(open({ models: [noteWith({ first: { type: Reply } })] }), "INVALID_MODEL");
  expect(refusal.message).toContain("any depth");

  class Node {}
  defineModel(Node, { properties: { children: { type: () => [Node] } } });
  const Note = noteWith({ text: { search: true }, tree: { type: Node } });
  const db = await open({ models: [Note] });
  await db.put(Note.of({ id: 1, text: "found" }));
  expect(ids(await db.query(Note).search("found"))).toEqual([1]);
});
