/** Compares groups, `some` and backward pages with brute force, over seeded data with arrays, gaps and ties. */
import {
  and,
  GeoPoint,
  Id,
  Index,
  Key,
  Kind,
  memory,
  Model,
  or,
  Property,
  some,
  type BoundQuery,
  type Engine,
} from "ancestore";
import { expect, test } from "vitest";
import { fails } from "../model/failures.js";
import { onEachEngine, open } from "../support/engines.js";
import { seeded } from "../support/random.js";

class Line {
  @Property(String) sku = "";
  @Property(Number) qty = 0;
}

@Kind()
@Index("status", "-amount")
@Index("shop", "status", "amount")
class Sale extends Model {
  @Id(Number) id!: number;
  @Property(String) shop = "";
  @Property(String) status?: string;
  @Property(Number) amount?: number;
  @Property([Number]) tags: number[] = [];
  @Property(() => [Line]) lines: Line[] = [];
  @Property("any") extra?: unknown;
}

function sales(seed: number, count = 70): Sale[] {
  const random = seeded(seed);
  const pick = <T>(...choices: T[]) => choices[Math.floor(random() * choices.length)]!;
  const several = <T>(make: () => T) => Array.from({ length: pick(0, 1, 2, 3) }, make);
  return Array.from({ length: count }, (_, i) =>
    Sale.of({
      id: i + 1,
      shop: pick("a", "b", "x".repeat(300) + pick("1", "2")),
      status: pick("open", "paid", undefined),
      amount: pick(1, 2, 2.5, -3, undefined),
      tags: several(() => pick(1, 2, 3, 4)),
      lines: several(() => ({ sku: pick("p", "q"), qty: pick(1, 5, 9) })),
    }),
  );
}

onEachEngine((engine) => {
  test("groups and their aggregates equal brute force", async () => {
    const db = await engine.open({ models: [Sale] });
    const all = await db.putAll(sales(1));
    const queries: [BoundQuery<Sale>, Sale[]][] = [
      [db.query(Sale), all],
      [db.query(Sale).where("shop", "=", "a"), all.filter(({ shop }) => shop === "a")],
      [db.query(Sale).where("status", "in", ["open", "paid"]), all.filter(({ status }) => status)],
      [db.query(Sale).where("tags", ">", 2), all.filter(({ tags }) => tags.some((tag) => tag > 2))],
      [db.query(Sale).offset(5).limit(20), all.slice(5, 25)],
    ];
    for (const [query, matches] of queries) {
      for (const by of [["status"], ["shop"], ["tags"], ["status", "amount"], ["tags", "shop"]] as const) {
        const groups = new Map<string, Sale[]>();
        for (const sale of matches) {
          const choices = by.map((path) => [...new Set([sale[path] ?? null].flat())]);
          for (const values of choices.reduce<unknown[][]>(
            (rows, column) => rows.flatMap((row) => column.map((value) => [...row, value])),
            [[]],
          ))
            groups.set(JSON.stringify(values), [...(groups.get(JSON.stringify(values)) ?? []), sale]);
        }
        const grouped = query.groupBy(...(by as unknown as ["status"]));
        const named = <V>(found: { group: object; value: V }[]) =>
          new Map(found.map(({ group, value }) => [JSON.stringify(Object.values(group)), value]));
        const expected = <V>(measure: (members: Sale[]) => V) =>
          new Map([...groups].map(([name, members]) => [name, measure(members)]));
        const sum = (numbers: (number | undefined)[]) =>
          numbers.reduce<number>((total, n) => total + (n ?? 0), 0);
        expect(named(await grouped.count())).toEqual(expected(({ length }) => length));
        expect(named(await grouped.sum("amount"))).toEqual(
          expected((members) => sum(members.map(({ amount }) => amount))),
        );
        expect(
          named(await grouped.aggregate({ n: "count", top: ["max", "tags"], all: ["sum", "tags"] })),
        ).toEqual(
          expected((members) => {
            const tags = members.flatMap((sale) => sale.tags);
            return { n: members.length, top: tags.length ? Math.max(...tags) : undefined, all: sum(tags) };
          }),
        );
      }
    }
  });

  test("previous leads back through the very pages that led forwards", async () => {
    const db = await engine.open({ models: [Sale] });
    await db.putAll(sales(2, 30));
    const all = db.query(Sale);
    for (const query of [
      all,
      all.orderBy("key", "desc"),
      all.orderBy("tags"),
      all.where("tags", ">", 1).orderBy("tags", "desc"),
      all.orderBy("shop").orderBy("tags", "desc"),
      all.where("status", "=", "open").orderBy("amount", "desc"),
      all.where("shop", "in", ["a", "b"]).orderBy("tags"),
      all.orderBy("amount").offset(3).limit(13),
      all.orderBy("amount").orderBy("status").distinct("amount", "status"),
    ]) {
      const pages = [await query.page({ limit: 4 })];
      while (pages.at(-1)!.hasMore) pages.push(await query.page({ limit: 4, cursor: pages.at(-1)!.cursor }));
      expect(pages[0]).not.toHaveProperty("previous");
      for (let page = pages.at(-1)!, at = pages.length - 2; at >= 0; at--) {
        page = await query.page({ limit: 4, cursor: page.previous });
        expect(page).toEqual(pages[at]);
      }
      const beyond = await query.page({ limit: 4, cursor: pages.at(-1)!.cursor });
      const last = await query.page({ limit: 1, cursor: beyond.previous });
      expect([beyond.items, last.items, last.hasMore]).toEqual([[], pages.at(-1)!.items.slice(-1), false]);
    }
  });

  test("some holds when one item meets all its conditions", async () => {
    const db = await engine.open({ models: [Sale] });
    const all = await db.putAll(sales(3));
    const has = (meets: (line: Line) => boolean) => (sale: Sale) => sale.lines.some(meets);
    const cases: [filter: unknown, matches: (sale: Sale) => boolean][] = [
      [some("lines", ["sku", "=", "p"], ["qty", "=", 5]), has(({ sku, qty }) => sku === "p" && qty === 5)],
      [
        some("lines", ["qty", ">", 1], ["qty", "<", 9], ["sku", "!=", "p"]),
        has(({ sku, qty }) => sku !== "p" && qty === 5),
      ],
      [
        and(some("lines", ["qty", ">", 5]), some("lines", ["qty", "<", 5])),
        (sale) => has(({ qty }) => qty > 5)(sale) && has(({ qty }) => qty < 5)(sale),
      ],
      [
        or(["shop", "=", "a"], some("lines", ["sku", "=", "q"], or(["qty", "=", 1], ["qty", ">", 5]))),
        (sale) => sale.shop === "a" || has(({ sku, qty }) => sku === "q" && qty !== 5)(sale),
      ],
    ];
    for (const [filter, matches] of cases) {
      const query = db.query(Sale).where(filter as never);
      const expected = all.filter(matches).map(({ key }) => key);
      expect([await query.keys(), await query.count()]).toEqual([expected, expected.length]);
    }
    const { text } = await db
      .query(Sale)
      .where(cases[0]![0] as never)
      .explain();
    expect(text).toMatch(/zigzag[^]*Sale\.lines\.sku[^]*Sale\.lines\.qty/);
  });
});

test("groups come in order, each with a value of its own type", async () => {
  const db = await open({ models: [Sale] });
  const values = [
    null,
    true,
    -1.5,
    2n ** 60n,
    new Date(-5),
    "a\0é",
    Uint8Array.of(0, 1),
    Key.of("A", "b", "C", 1, { namespace: "n" }),
    new GeoPoint(1, -2),
  ];
  await db.putAll(values.toReversed().map((extra, i) => Sale.of({ id: i + 1, extra })));
  expect(await db.query(Sale).groupBy("extra").count()).toEqual(
    values.map((extra) => ({ group: { extra }, value: 1 })),
  );
  expect(
    await db
      .query(Sale)
      .where("shop", "=", "none")
      .aggregate({ n: "count", mean: ["avg", "amount"] }),
  ).toEqual({ n: 0, mean: undefined });
  await fails(db.query(Sale).groupBy("lines").count(), "INVALID_QUERY", "embedded");
  await fails(db.query(Sale).aggregate({ n: ["median", "amount"] } as never), "INVALID_QUERY", '"n"');
});

test("where an index covers a groupBy, no entity is read", async () => {
  const inner = memory();
  let entities = 0;
  const counting = (keys: readonly string[]) =>
    (entities += keys.filter((key) => key.startsWith("\x02")).length);
  const engine: Engine = {
    async open(options) {
      const connection = await inner.open(options);
      const snapshot = async () => {
        const real = await connection.snapshot();
        const scan: typeof real.scan = async (range, how) => (counting([range.start]), real.scan(range, how));
        return { ...real, scan, get: (keys: readonly string[]) => (counting(keys), real.get(keys)) };
      };
      return { ...connection, snapshot };
    },
  };
  const db = await open({ engine, models: [Sale] });
  await db.putAll(sales(4));
  entities = 0;
  await db.query(Sale).groupBy("status").count();
  await db.query(Sale).where("status", "=", "open").groupBy("status").count();
  await db.query(Sale).groupBy("status").sum("amount");
  await db
    .query(Sale)
    .where("shop", "=", "a")
    .groupBy("status")
    .aggregate({ n: "count", top: ["max", "amount"] });
  expect(entities).toBe(0);
});

onEachEngine((engine) => {
  test("paths into one array stay with their item", async () => {
    const db = await engine.open({ models: [Sale] });
    const all = await db.putAll(sales(4));
    const sum = (numbers: number[]) => numbers.reduce((total, n) => total + n, 0);
    const lines = all.flatMap((sale) => sale.lines);
    const spec = { n: "count", units: ["sum", "lines.qty"], paid: ["sum", "amount"] } as const;
    expect(await db.query(Sale).groupBy("lines.sku").aggregate(spec)).toEqual(
      ["p", "q"].map((sku) => {
        const members = all.filter((sale) => sale.lines.some((line) => line.sku === sku));
        const units = sum(lines.filter((line) => line.sku === sku).map(({ qty }) => qty));
        const paid = sum(members.map(({ amount = 0 }) => amount));
        return { group: { "lines.sku": sku }, value: { n: members.length, units, paid } };
      }),
    );
    const pairs = await db.query(Sale).groupBy("lines.sku", "lines.qty").count();
    expect(pairs).toHaveLength(6);
    for (const { group, value } of pairs) {
      const isIn = ({ sku, qty }: Line) => sku === group["lines.sku"] && qty === group["lines.qty"];
      expect(value).toBe(all.filter((sale) => sale.lines.some(isIn)).length);
    }
  });

  test("the counts of large groups equal those of a pass over every entity", async () => {
    const db = await engine.open({ models: [Sale] });
    await db.putAll(
      sales(5, 900).map((sale) => Object.assign(sale, { amount: sale.id % 9 ? 1 : sale.amount })),
    );
    for (const query of [
      db.query(Sale),
      db.query(Sale).where("shop", "=", "a"),
      db.query(Sale).where("amount", "<", 2),
    ]) {
      for (const by of [["status"], ["shop"], ["amount"], ["tags"], ["amount", "status"]]) {
        const grouped = query.groupBy(...(by as ["status"]));
        const passed = await grouped.aggregate({ n: "count", unread: ["max", "extra"] });
        expect(await grouped.count()).toEqual(passed.map(({ group, value }) => ({ group, value: value.n })));
      }
    }
  });
});
