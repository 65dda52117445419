/** `QUERY_SEEDS=1000 npx vitest run test/query/random` searches further. */
import { inspect } from "node:util";
import { DatastoreError, memory, type Datastore, type Key } from "ancestore";
import { expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { compare, typeOf, type Question } from "./naive.js";
import { thingWith, toQuery, World, type IndexSpec } from "./world.js";

function seeds(count: number): number[] {
  return Array.from({ length: Number(process.env.QUERY_SEEDS ?? count) }, (_, i) => i + 1);
}

function names(keys: readonly (Key | { key: Key })[]): string[] {
  return keys.map((item) => ("key" in item ? item.key : item).toString().replace(/p{300}/g, "p…"));
}

/** Runs a query in every way that there is, and says which query it was if one of them is wrong. */
async function check(db: Datastore, world: World, question: Question, aggregates = true): Promise<void> {
  const query = toQuery(db, question);
  const expected = world.naive.answer(question);
  try {
    expect(names(await query.keys()), "keys").toEqual(names(expected));
    expect(names(await query.all()), "all").toEqual(names(expected));
    expect((await query.first())?.key.toString(), "first").toBe(expected[0]?.key.toString());
    expect(await query.count(), "count").toBe(expected.length);

    const limit = Math.max(world.pick([1, 2, 3, 7]), Math.ceil(expected.length / 6));
    for (let at = 0, cursor: string | undefined; at === 0 || at < expected.length; at += limit) {
      const page = await query.page({ limit, cursor });
      expect(names(page.items), `page at ${at}`).toEqual(names(expected.slice(at, at + limit)));
      expect(page.hasMore, `hasMore at ${at}`).toBe(at + limit < expected.length);
      cursor = page.cursor;
    }
    if (aggregates) await checkAggregates(db, world, question, expected);
  } catch (error) {
    const { text } = await query.explain().catch(() => ({ text: "no plan" }));
    const shown = inspect(question, { depth: null, maxStringLength: 8, maxArrayLength: 6, breakLength: 200 });
    (error as Error).message += `\n${shown}\n${text}`;
    throw error;
  }
}

async function checkAggregates(
  db: Datastore,
  world: World,
  question: Question,
  expected: ReturnType<World["naive"]["answer"]>,
): Promise<void> {
  const query = toQuery(db, question);
  const { naive } = world;
  const path = world.path();
  const numbers = expected
    .flatMap((entity) => naive.valuesAt(entity, path))
    .filter((value) => typeOf(value) === "number")
    .map(Number);
  const sum = numbers.reduce((a, b) => a + b, 0);
  const slack = numbers.reduce((a, b) => a + Math.abs(b), 0) * 1e-12;
  const near = (value: number): unknown => (Math.abs(value - sum) <= slack && isFinite(sum) ? sum : value);
  expect(near(Number(await query.sum(path))), `sum of ${path}`).toBe(sum);
  const average = await query.avg(path);
  if (numbers.length === 0) expect(average, `avg of ${path}`).toBeUndefined();
  else if (Math.abs(sum) > 1e-300) expect(near(average! * numbers.length), `avg of ${path}`).toBe(sum);

  for (const [method, direction] of [["min", "asc"] as const, ["max", "desc"] as const]) {
    const wanted = naive.extreme(expected, question, path, direction);
    const found = await query[method](path);
    // 2 and 2n are one value, and so are 0 and -0.
    const same = found !== undefined && wanted !== undefined && compare(found, wanted) === 0;
    expect(same ? wanted : found, `${method} of ${path}`).toBe(wanted);
  }
}

onEachEngine((engine) => {
  // Each read is a round trip there.
  test.each(seeds(["postgres", "pgbouncer"].includes(engine.name) ? 3 : 10))(
    "queries agree with a naive evaluator as data and indexes change (%i)",
    async (seed) => {
      // Each engine gets worlds of its own.
      const world = new World(seed * 1000 + engine.name.charCodeAt(0) + engine.name.length * 128);
      const location = await engine.locate();
      const indexes: IndexSpec[] = [];
      // The planner treats more than 500 rows differently.
      const large = seed % 10 === 0;
      let db = await open({ ...location, models: [thingWith(indexes)] });
      await world.write(db, large ? 1000 : world.pick([10, 40, 120]));

      for (let round = 0; round < (large ? 1 : 3); round++) {
        const questions = world.several(12, 12, () => world.question());
        indexes.push(...questions.slice(0, 6).flatMap((question) => world.indexNear(question)));
        await db.close();
        db = await open({ ...location, models: [thingWith(indexes)] });
        for (const [i, question] of questions.entries()) {
          if (i % 4 === 1) await world.write(db, 8);
          await check(db, world, question);
        }
      }
    },
  );
});

test.each(seeds(10))("in strict mode, adding the printed indexes cures a query (%i)", async (seed) => {
  const world = new World(-seed, ["a", "b", "c", "inner.x", "loose.x"]);
  const engine = memory();
  const db = await open({ engine, models: [thingWith([])], strict: true });
  await world.write(db, 30);
  let cured = 0;
  for (const question of world.several(30, 30, () => world.question())) {
    const refusal: unknown = await toQuery(db, question)
      .keys()
      .catch((error: unknown) => error);
    if (refusal instanceof DatastoreError) {
      expect(refusal.code).toBe("MISSING_INDEX");
      const printed = [...refusal.message.matchAll(/@Index\((\{ ancestor: true \}, )?(.*?)\)/g)];
      const indexes = printed.map(([, ancestor, fields]) => ({
        ancestor: !!ancestor,
        fields: JSON.parse(`[${fields}]`) as string[],
      }));
      await (await open({ engine, models: [thingWith(indexes)] })).close();
      cured++;
    }
    await check(db, world, question, false);
    for (const { name, type } of await db.indexes()) if (type === "composite") await db.dropIndex(name);
  }
  expect(cured).toBeGreaterThan(0);
});
