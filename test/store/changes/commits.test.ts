import {
  AfterLoad,
  Id,
  Key,
  Kind,
  memory,
  Model,
  Property,
  type ChangeSet,
  type DatastoreOptions,
} from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../../src/codec/row-keys.js";
import { onEachEngine, open } from "../../support/engines.js";
import { flipped, tap } from "../upkeep/rows.js";

@Kind()
class Shelf extends Model {
  @Id(Number) id!: number;
}

@Kind()
class Book extends Model {
  @Id(Number) id!: number;
  @Property(Key, { references: () => Shelf, onDelete: "cascade" }) shelf?: Key<Shelf>;
}

const shelf = (id: number) => Shelf.of({ id });
const book = (id: number) => Book.of({ id });
const books = (first: number, count: number) => Array.from({ length: count }, (_, i) => book(first + i));

async function take(feed: AsyncIterable<ChangeSet>, count: number): Promise<ChangeSet[]> {
  const taken: ChangeSet[] = [];
  for await (const commit of feed) if (taken.push(commit) === count) break;
  return taken;
}

/** Each commit as its offset, and the ids that it changed. */
async function outline(feed: AsyncIterable<ChangeSet>, count: number): Promise<string[]> {
  const taken = await take(feed, count);
  return taken.map(({ offset, changes }) => `${offset}: ${changes.map(({ key }) => key.id).join(" ")}`);
}

async function start(options: DatastoreOptions = {}) {
  const clock = { time: 0, now: () => clock.time };
  const common = { models: [Shelf, Book], clock, sweepEvery: false } as const;
  return { clock, db: await open({ ...common, changes: { retain: { age: 1000 } }, ...options }) };
}

onEachEngine((engine) => {
  test("a transaction, a batch, a cascade and a single write are one commit each", async () => {
    const { db } = await start(await engine.locate());
    const reading = take(db.commits(), 4);
    await db.put(shelf(1));
    await db.putAll([2, 3].map((id) => Book.of({ id, shelf: Shelf.key(1) })));
    await db.transaction(async (tx) => {
      await tx.put(book(4));
      await tx.delete(Book.key(3));
      await tx.put(book(4));
      // The last write changes nothing, so the one before it ends the commit.
      await tx.delete(Book.key(99));
    });
    await db.delete(Shelf.key(1));
    const commits = await reading;
    expect(commits.map(({ offset }) => offset)).toEqual([1, 3, 5, 7]);
    expect(commits.map(({ changes }) => changes.map(({ type, key }) => `${type} ${key.id}`).sort())).toEqual([
      ["create 1"],
      ["create 2", "create 3"],
      ["create 4", "delete 3"],
      ["delete 1", "delete 2"],
    ]);
  });

  test("concurrent batches stay whole and apart, even beyond one read of the log", async () => {
    const { db } = await start(await engine.locate());
    const sizes = [1, 2, 3, 100, 230];
    const reading = take(db.commits(), sizes.length);
    await Promise.all(sizes.map((size) => db.putAll(books(size * 1000, size))));
    const seen = (await reading).map(({ changes }) => changes.map(({ key }) => key.id));
    expect(seen.sort((a, b) => a.length - b.length)).toEqual(
      sizes.map((size) => books(size * 1000, size).map(({ id }) => id)),
    );
  });

  test("a commit whose last change is filtered out is given at once, with that change's offset", async () => {
    const { db } = await start(await engine.locate());
    await db.put(shelf(1));
    const abroad = Key.of("Book", 2, { namespace: "acme" }) as Key<Book>;
    const below = Key.of("Shelf", 1, "Book", 3) as Key<Book>;
    await db.putAll([Book.of({ key: abroad }), Book.of({ key: below }), shelf(4)]);
    expect(await outline(db.commits({ kind: Book }), 1)).toEqual(["4: 2 3"]);
    expect(await outline(db.commits({ ancestor: Shelf.key(1) }), 2)).toEqual(["1: 1", "4: 3"]);
    expect(await outline(db.namespace("acme").commits(), 1)).toEqual(["4: 2"]);
  });

  test("a commit's offset resumes at the next, and a change's gives the rest of its commit", async () => {
    const { db } = await start(await engine.locate());
    await db.putAll(books(1, 3));
    await db.putAll(books(4, 2));
    expect(await outline(db.commits({ after: 3 }), 1)).toEqual(["5: 4 5"]);
    expect(await outline(db.commits({ after: 1 }), 2)).toEqual(["3: 2 3", "5: 4 5"]);
  });

  test("a commit whose start was trimmed is passed over, unless an offset asks for it", async () => {
    const { db } = await start({ ...(await engine.locate()), changes: { retain: { bytes: 1000 } } });
    await db.putAll(books(1, 50));
    await db.putAll(books(51, 2));
    await db.sweep();
    const { value: oldest } = await db.changes().next();
    expect(oldest!.offset).toBeGreaterThan(1);
    expect(oldest!.offset).toBeLessThan(50);
    expect(await outline(db.commits(), 1)).toEqual(["52: 51 52"]);
    await expect(db.commits({ after: 0 }).next()).rejects.toMatchObject({ code: "CHANGES_TRIMMED" });
  });
});

test.each([0, -5, 1_800_000_000_000])(
  "the time %d is that of the commit and of each change",
  async (time) => {
    const { db, clock } = await start();
    clock.time = time;
    await db.putAll(books(1, 3));
    const [commit] = await take(db.commits(), 1);
    expect([commit!, ...commit!.changes].map((each) => each.time.getTime())).toEqual(Array(4).fill(time));
    // The marks in an entry's time make it neither older nor younger.
    clock.time = time + 1000;
    await db.sweep();
    expect(await outline(db.commits({ after: 0 }), 1)).toEqual(["3: 1 2 3"]);
    clock.time++;
    await db.sweep();
    await expect(db.commits({ after: 2 }).next()).rejects.toMatchObject({ code: "CHANGES_TRIMMED" });
  },
);

test("a signal that aborts within a commit ends the loop without giving a part of it", async () => {
  const stop = new AbortController();
  @Kind()
  class Alarm extends Model {
    @AfterLoad() ring(): void {
      stop.abort();
    }
  }
  const { db } = await start({ models: [Alarm] });
  await db.putAll([new Alarm(), new Alarm()]);
  expect(await take(db.commits({ signal: stop.signal }), 1)).toEqual([]);
});

test("a commit with a damaged entry is an error, and no part of it is given", async () => {
  const raw = tap({ engine: memory() });
  const { db } = await start({ engine: raw.engine });
  await db.putAll(books(1, 3));
  await raw.write(flipped((await raw.rows(TABLE.changes))[2]!));
  await expect(db.commits().next()).rejects.toMatchObject({ code: "CORRUPTION" });
});

test("an unknown option is refused in the name of commits", async () => {
  const { db } = await start();
  await expect(db.commits({ since: 1 } as never).next()).rejects.toThrow(/commits.*since/);
});
