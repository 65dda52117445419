/** Random edits and random searches, against answers worked out from the entities alone. */
import { GeoPoint, Key } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { seeded } from "../support/random.js";
import { Article, ids, models, Review } from "./models.js";

const WORDS = "the of key value store stone story order tree log leaf root rare".split(" ");
const FOLDERS = [Key.of("Folder", 1), Key.of("Folder", 2)];

function generator(seed: number) {
  const random = seeded(seed);
  const below = (n: number) => Math.floor(random() * n);
  const word = () => WORDS[Math.floor(random() ** 2 * WORDS.length)];
  const text = (most: number) => Array.from({ length: below(most) }, word).join(" ");
  const edge = (bound: number) => (bound - random() ** 3 * 5) * (below(2) ? 1 : -1);
  const point = () =>
    [
      () => new GeoPoint(random() * 180 - 90, random() * 360 - 180),
      () => new GeoPoint(edge(90), random() * 360 - 180),
      () => new GeoPoint(random() * 4, edge(180)),
      () => new GeoPoint([90, -90, 0, 45][below(4)], [180, -180, 0, 90][below(4)]),
      () => new GeoPoint(48 + random() / 1000, 2 + random() / 1000),
    ][below(5)]();
  const vector = () => Float32Array.from({ length: 5 }, () => below(7) - 3);
  const article = (id: number) => {
    const values = {
      id,
      parent: FOLDERS[id % 2],
      title: text(3),
      body: text(12),
      tags: Array.from({ length: below(3) }, () => text(3)),
      embedding: below(8) ? vector() : undefined,
      place: below(8) ? point() : undefined,
      stops: Array.from({ length: below(3) }, point),
      status: below(10) ? "live" : "draft",
      views: below(100),
      until: below(10) ? undefined : new Date(below(2000)),
    };
    return below(5) ? Article.of(values) : Review.of({ ...values, verdict: text(3) });
  };
  const clause = () => ({
    words: below(4) ? [word()] : [word(), word()],
    cut: below(4) ? 0 : 1 + below(3),
    excluded: below(6) === 0,
  });
  /** A query, and what it admits. */
  const scope = (db) =>
    [
      [db.query(Article), () => true],
      [db.query(Article).where("status", "=", "live"), ({ status }) => status === "live"],
      [db.query(Article).where("status", "=", "draft"), ({ status }) => status === "draft"],
      [
        db.query(Article).where("views", ">", 4).where("views", "!=", 50),
        ({ views }) => views > 4 && views !== 50,
      ],
      [db.query(Article).ancestor(FOLDERS[1]), ({ id }) => id % 2 === 1],
      [db.query(Review), (each) => each instanceof Review],
    ][below(6)];
  return { below, point, vector, article, clause, scope };
}

const textsOf = ({ title, body, tags, verdict = "" }) =>
  [[title, 3], ...[body, verdict, ...tags].map((text) => [text, 1])].map(([text, weight]) => ({
    words: text.split(" ").filter(Boolean),
    weight,
  }));
const termsOf = ({ words, cut }) =>
  words.map((word, i) => (cut && i === words.length - 1 ? `${word.slice(0, cut)}*` : word));
const fits = (term, word = "") => (term.endsWith("*") ? word.startsWith(term.slice(0, -1)) : word === term);
const typed = (clause) =>
  (clause.excluded ? "-" : "") +
  (clause.words.length > 1 ? `"${termsOf(clause).join(" ")}"` : termsOf(clause)[0]);

/** Scores by entity. Expired entities that are not yet swept count in the statistics. */
function scores(stored, clauses) {
  const all = stored.map((entity) => ({ entity, texts: textsOf(entity) }));
  const lengthOf = ({ texts }) => texts.reduce((sum, { words }) => sum + words.length, 0);
  const frequency = ({ texts }, term) =>
    texts.reduce(
      (sum, { words, weight }) => sum + weight * words.filter((word) => fits(term, word)).length,
      0,
    );
  const total = all.filter(lengthOf).length;
  const average = all.reduce((sum, each) => sum + lengthOf(each), 0) / total;
  const terms = [...new Set(clauses.filter(({ excluded }) => !excluded).flatMap(termsOf))].map((term) => {
    const having = all.filter((each) => frequency(each, term)).length;
    return { term, rarity: Math.log(1 + (total - having + 0.5) / (having + 0.5)) };
  });
  const has = ({ texts }, clause) =>
    texts.some(({ words }) =>
      words.some((_, at) => termsOf(clause).every((term, i) => fits(term, words[at + i]))),
    );
  const matches = all.filter(
    (each) => terms.length && clauses.every((clause) => has(each, clause) !== clause.excluded),
  );
  const scoreOf = (each) =>
    terms.reduce((sum, { term, rarity }) => {
      const f = frequency(each, term);
      return sum + (rarity * f * 2.2) / (f + 1.2 * (0.25 + (0.75 * lengthOf(each)) / average));
    }, 0);
  return new Map(matches.map((each) => [each.entity, scoreOf(each)]));
}

const dot = (a, b) => a.reduce((sum, each, i) => sum + each * b[i], 0);
const MEASURES = {
  dot: (a, b) => -dot(a, b),
  euclidean: (a, b) => Math.hypot(...Array.from(a, (each: number, i) => each - b[i])),
  cosine: (a, b) => 1 - (dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)) || 0),
};

/** By the angle between two vectors, which is another formula than the library's. */
function metres(...points) {
  const [a, b] = points.map(({ latitude, longitude }) => {
    const [up, round] = [latitude, longitude].map((degrees) => (degrees * Math.PI) / 180);
    return [Math.cos(up) * Math.cos(round), Math.cos(up) * Math.sin(round), Math.sin(up)];
  });
  const cross = [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  return 6_371_008.8 * Math.atan2(Math.hypot(...cross), dot(a, b));
}

/** Ranks that differ only by rounding may come in either order, but equal ones come by key. */
function expectRanked(
  hits,
  rankOf,
  expected: Map<Article, number>,
  [offset, limit],
  tolerance: number,
  what: string,
) {
  const best = [...expected.values()].sort((a, b) => a - b).slice(offset, offset + limit);
  const byId = new Map([...expected].map(([{ id }, rank]) => [id, rank]));
  expect(hits.length, what).toBe(best.length);
  expect(new Set(ids(hits)).size).toBe(hits.length);
  hits.forEach((hit, i) => {
    expect(Math.abs(rankOf(hit) - best[i]), what).toBeLessThan(tolerance);
    expect(Math.abs(rankOf(hit) - byId.get(hit.entity.id)), what).toBeLessThan(tolerance);
    if (i > 0 && rankOf(hit) === rankOf(hits[i - 1]))
      expect(Key.compare(hits[i - 1].entity.key, hit.entity.key)).toBeLessThan(0);
  });
}

onEachEngine((engine) => {
  test("text, vectors and places equal brute force through random edits", async () => {
    const { below, point, vector, article, clause, scope } = generator(engine.name.length);
    let now = 0;
    const db = await engine.open({ models, clock: () => now, sweepEvery: false });
    const stored = new Map<number, Article>();
    await db
      .namespace("other")
      .putAll([1, 2, 3].map((id) => Object.assign(article(id), { parent: undefined })));

    async function edit(handle, count: number) {
      const made = new Map(
        Array.from({ length: count }, () => 1 + below(700)).map((id) => [id, article(id)]),
      );
      await handle.putAll([...made.values()]);
      for (const [id, each] of made) stored.set(id, each);
      const gone = Array.from({ length: 10 }, () => 1 + below(700));
      await handle.deleteAll(gone.map((id) => Article.key(id, FOLDERS[id % 2])));
      for (const id of gone) stored.delete(id);
    }

    async function compare(handle) {
      const [base, admits] = scope(handle);
      const slice = [below(3) ? 0 : below(30), [1, 5, 20, 400][below(4)]];
      const query = base.offset(slice[0]).limit(slice[1]);
      const living = [...stored.values()].filter((each) => admits(each) && !(each.until?.getTime() <= now));
      const ranks = (rankOf, within = Infinity) =>
        new Map(
          living.map((each) => [each, rankOf(each)]).filter(([, rank]) => rank < Infinity && rank <= within),
        );

      const clauses = Array.from({ length: 1 + below(3) }, clause);
      const [text, scored] = [clauses.map(typed).join(" "), scores([...stored.values()], clauses)];
      expectRanked(
        await query.search(text),
        ({ score }) => -score,
        ranks((each) => -scored.get(each)),
        slice,
        1e-9,
        text,
      );

      const distance = (hit) => hit.distance;
      const [target, measure] = [vector(), Object.keys(MEASURES)[below(3)]];
      const apart = ({ embedding }) => embedding && MEASURES[measure](target, embedding);
      expectRanked(
        await query.nearest("embedding", target, { measure }),
        distance,
        ranks(apart),
        slice,
        1e-9,
        measure,
      );

      const [here, within] = [point(), [undefined, 50, 700_001][below(3)]];
      for (const property of ["place", "stops"]) {
        const away = (each) => Math.min(...[each[property] ?? []].flat().map((other) => metres(here, other)));
        const hits = await query.nearest(property, here, { within });
        expectRanked(hits, distance, ranks(away, within), slice, 0.5, `${property} ${JSON.stringify(here)}`);
      }
    }

    await edit(db, 1200);
    for (; now < 2000; now += 500) {
      for (let n = 0; n < 8; n++) await compare(db);
      await db.transaction(async (tx) => {
        await edit(tx, 30);
        for (let n = 0; n < 2; n++) await compare(tx);
      });
      if (now !== 1000) continue;
      await db.sweep();
      for (const [id, { until }] of stored) if (until?.getTime() <= now) stored.delete(id);
    }
    expect(await db.check()).toMatchObject({ ok: true });
  });
});

test("a filter that turns down most candidates still gets the best of the rest", async () => {
  const db = await open({ models });
  const wanted = (id: number) => id > 1200;
  await db.putAll(
    Array.from({ length: 1500 }, (_, i) =>
      Article.of({
        id: i + 1,
        body: `key ${"of ".repeat(i / 10)}`,
        embedding: Float32Array.of(i, 0, 0, 0, 0),
        place: new GeoPoint(i / 100, 0),
        status: wanted(i + 1) ? "live" : "draft",
      }),
    ),
  );
  const live = db.query(Article).where("status", "=", "live").limit(2);
  expect(ids(await live.search("key"))).toEqual([1201, 1202]);
  expect(ids(await live.nearest("embedding", new Float32Array(5), { measure: "euclidean" }))).toEqual([
    1201, 1202,
  ]);
  expect(ids(await live.nearest("place", new GeoPoint(0, 0)))).toEqual([1201, 1202]);
});
