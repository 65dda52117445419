import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Entity, Id, Key, Kind, Model, Property } from "ancestore";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { onEachEngine, open } from "../support/engines.js";
import { anyFamily, anyKey } from "./arbitraries.js";
import { codeOf } from "./code-of.js";

const MAX_ID = 2n ** 63n - 1n;
const untypedKey = Key.of as (...parts: unknown[]) => Key;

@Kind("Tags")
class Tag extends Model {
  @Id() name!: string;
}

@Kind({ parent: Tag })
class Post extends Model {
  @Id({ auto: true }) id!: number;
  @Property() title = "";
}

describe("making a key", () => {
  test("a key tells its parts", () => {
    const options = { namespace: "acme", app: "shop", database: "eu" };
    const key = Key.of("Account", "ada", options).child("Folder", 1).child("Message", 123);
    expect(key).toMatchObject({ kind: "Message", id: 123, isComplete: true, ...options });
    expect(key.path.flat()).toEqual(["Account", "ada", "Folder", 1, "Message", 123]);
    expect(key.parent).toEqual(Key.of("Account", "ada", "Folder", 1, options));
    expect(key.root).toEqual(Key.of("Account", "ada", options));
    expect(Key.of("A", 1)).toMatchObject({ namespace: "", app: "local", database: "", parent: undefined });
  });

  test("a last kind with no id makes an incomplete key, which can have no child", () => {
    for (const key of [Key.of("A"), Key.of("A", { namespace: "n" }), Key.of("P", 1).child("A")]) {
      expect(key).toMatchObject({ kind: "A", id: undefined, isComplete: false });
      expect(codeOf(() => key.child("B", 1))).toBe("INVALID_KEY");
    }
  });

  test("an id is a number where that is exact, and a bigint beyond", () => {
    const ids = [5n, 2n ** 53n - 1n, 2n ** 53n, -(2n ** 63n)].map((id) => Key.of("A", id).id);
    expect(ids).toEqual([5, Number.MAX_SAFE_INTEGER, 2n ** 53n, -(2n ** 63n)]);
  });

  test("anything but a name or a non-zero int64 is refused as an id", () => {
    const numbers = [0, -0, 0n, 1.5, NaN, Infinity, 2 ** 53, MAX_ID + 1n, -MAX_ID - 2n];
    const others = ["", "\ud800", null, undefined, true, [], new Date(0), new Map(), new (class Oid {})()];
    for (const id of [...numbers, ...others, Key.of("B", 1)])
      expect(
        codeOf(() => untypedKey("A", id)),
        inspect(id),
      ).toBe("INVALID_KEY");
  });

  test("a bad kind or option is refused", () => {
    const options = [{ namspace: "n" }, { namespace: 1 }, { namespace: "\udc00" }, { app: "a".repeat(201) }];
    const bad = [
      [],
      [""],
      [1, 1],
      ["\ud800", 1],
      [Object.create(null), 1],
      ...options.map((o) => ["A", 1, o]),
    ];
    for (const parts of bad)
      expect(
        codeOf(() => untypedKey(...parts)),
        inspect(parts),
      ).toBe("INVALID_KEY");
  });

  test("a key cannot be changed, even through its path", () => {
    const key = Key.of("A", 1, "B", 2);
    expect(() => Object.assign(key, { id: 3 })).toThrow(TypeError);
    key.path.pop();
    expect(key.toString()).toBe("/A:1/B:2");
  });

  test("a model makes keys of its kind, and refuses an id of the wrong type", () => {
    expect(Post.key(7, Tag.key("golang"))).toEqual(Key.of("Tags", "golang", "Post", 7));
    expect(codeOf(() => Post.key("42", Tag.key("golang")))).toBe("INVALID_KEY");
  });

  test("a string read for a model must be of its kind", () => {
    const text = Tag.key("golang").urlsafe();
    expect(Key.fromUrlsafe(text, Tag)).toEqual(Tag.key("golang"));
    expect(codeOf(() => Key.fromUrlsafe(text, Post))).toBe("INVALID_KEY");
    expect(codeOf(() => Key.fromUrlsafe(text, Date))).toBe("INVALID_MODEL");
  });
});

describe("limits", () => {
  test("a key takes up to 1,600 bytes, counting UTF-8 and the namespace", () => {
    expect(codeOf(() => Key.of("A", "x".repeat(1595)))).toBeUndefined();
    expect(() => Key.of("A", "x".repeat(1596))).toThrow("1,601 bytes, and the limit is 1,600");
    expect(codeOf(() => Key.of("A", "é".repeat(798)))).toBe("LIMIT_EXCEEDED");
    expect(codeOf(() => Key.of("A", "x".repeat(1595), { namespace: "n" }))).toBe("LIMIT_EXCEEDED");
    expect(codeOf(() => Key.of("A", "x".repeat(1595)).child("B", 1))).toBe("LIMIT_EXCEEDED");
  });

  test("a path has up to 100 elements", () => {
    const deepest = untypedKey(...Array(100).fill(["A", 1]).flat());
    expect(Key.fromUrlsafe(deepest.urlsafe())).toEqual(deepest);
    expect(codeOf(() => deepest.child("A", 1))).toBe("LIMIT_EXCEEDED");
  });
});

describe("comparing keys", () => {
  const ASCENDING = [
    ...[-(2n ** 63n), -256, -1, 2].map((id) => Key.of("A", id)),
    Key.of("A", 2, "A", 1),
    Key.of("A", 2, "A", 1, "Z", 1),
    Key.of("A", 2, "Z", "z"),
    ...[10, 2n ** 53n, MAX_ID, "\0", "10", "2", "Z", "a", "a\0", "\uffff", "😀"].map((id) => Key.of("A", id)),
    Key.of("AA", 1),
    Key.of("A", 1, { namespace: "\uffff" }),
    Key.of("A", 1, { namespace: "😀" }),
  ];

  test("the order is namespace, kind, ids, then names as UTF-8, with descendants after their parent", () => {
    for (const [i, a] of ASCENDING.entries())
      expect(ASCENDING.map((b) => Key.compare(a, b))).toEqual(ASCENDING.map((_, j) => Math.sign(i - j)));
  });

  test("equals, toEqual and deepStrictEqual all tell different keys apart", () => {
    const keys = [...ASCENDING, Key.of("A"), Key.of("B", 2, "A", 1), Key.of("A", 1)];
    for (const a of keys) {
      assert.deepStrictEqual(Key.fromUrlsafe(a.urlsafe()), a);
      for (const b of keys.filter((b) => b !== a)) {
        expect(a.equals(b)).toBe(false);
        expect(a).not.toEqual(b);
        assert.notDeepStrictEqual(a, b);
      }
    }
    expect(Key.of("A", 1).equals(undefined)).toBe(false);
  });

  test("the app and the database are no part of identity", () => {
    const [plain, placed] = [Key.of("A", 1), Key.of("A", 1, { app: "s~shop", database: "eu" })];
    expect([plain.equals(placed), Key.compare(plain, placed)]).toEqual([true, 0]);
    assert.deepStrictEqual(plain, placed);
  });

  test("an ancestor is a strictly shorter start of the path, in the same namespace", () => {
    const property = fc.property(anyFamily, (keys) => {
      for (const a of keys) {
        for (const b of keys) {
          const expected =
            a.namespace === b.namespace &&
            a.path.length < b.path.length &&
            a.path.flat().every((part, i) => part === b.path.flat()[i]);
          assert.deepEqual([a.isAncestorOf(b), b.isDescendantOf(a)], [expected, expected]);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe("the readable form", () => {
  test.each([
    ["/Account:ada/Message:123", Key.of("Account", "ada", "Message", 123)],
    ['/A:"5"', Key.of("A", "5")],
    ['/A:"007"', Key.of("A", "007")],
    ["/A:-5/B", Key.of("A", -5, "B")],
    ["/A:1%3A2%2F%20é", Key.of("A", "1:2/ é")],
    ["/A:9223372036854775807?namespace=a%3Fb", Key.of("A", MAX_ID, { namespace: "a?b" })],
  ])("%s is written and read", (text, key) => {
    expect(key.toString()).toBe(text);
    expect(Key.parse(text)).toEqual(key);
  });

  test("every key comes back equal", () => {
    const property = fc.property(anyKey, (key) => assert.deepEqual(Key.parse(key.toString()), key));
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });

  test("malformed text is an invalid key", () => {
    const paths = [
      "",
      "/",
      "A:1",
      "/A:",
      "/:1",
      "/A:1/",
      "/A/B:1",
      "/A:1:2",
      "/A:1?",
      "/A:1?namespace=",
      "/A:1?x=y",
    ];
    const ids = ["0", "007", "%", "%ff", '"a', '""', "9223372036854775808", "x".repeat(2000)];
    for (const text of [...paths, ...ids.map((id) => `/A:${id}`), undefined, 5])
      expect(
        codeOf(() => Key.parse(text as string)),
        inspect(text),
      ).toBe("INVALID_KEY");
  });

  test("a huge string is refused by its length, and is not echoed", () => {
    expect(() => Key.parse(`/A:${"9".repeat(100_000)}`)).toThrow(/^.{0,100}longer than any key\.$/);
  });

  test("console.log shows keys as paths, within entities too", () => {
    const key = Post.key(7, Tag.key("golang"));
    expect(inspect({ key })).toBe("{ key: Key(/Tags:golang/Post:7) }");
    expect(inspect(new Entity(key, { title: "Hi" }))).toMatch(/Key\(\/Tags:golang\/Post:7\).*title: 'Hi'/s);
    expect(inspect(Post.of({ parent: key.root, id: 7, title: "Hi" }))).toMatch(
      /^Post.*title: 'Hi'.*Key\(\/Tags:golang\)/s,
    );
  });
});

onEachEngine((engine) => {
  test("awkward ids survive put, get, a query, urlsafe and JSON", async () => {
    const db = await engine.open();
    const ids = [-(2n ** 63n), 5, MAX_ID, "007", "123456789012345678901", "1:2", "5", "x".repeat(1500)];
    await db.putAll(ids.map((id, i) => new Entity(Key.of("A", id), { i })));
    const rows = await db.query("A").all();
    expect(rows.map(({ key }) => key.id)).toEqual(ids);
    for (const row of rows) {
      const sent = JSON.parse(JSON.stringify(row.key));
      expect(sent).toBe(row.key.urlsafe());
      expect(await db.get(Key.fromUrlsafe(sent))).toEqual(row);
    }
  });

  test("one path in two namespaces is two entities", async () => {
    const db = await engine.open();
    const entities = ["", "acme"].map(
      (namespace) => new Entity(Key.of("A", 1, { namespace }), { namespace }),
    );
    await db.putAll(entities);
    expect(await db.getAll(entities.map(({ key }) => key))).toEqual(entities);
  });
});

test("a database stamps its app on keys, ignores a cluster prefix and refuses another app", async () => {
  const db = await open({ app: "shop" });
  const { key } = await db.put(new Entity(Key.of("A", 1)));
  expect(key.app).toBe("shop");
  expect(await db.has(Key.of("A", 1, { app: "s~shop" }))).toBe(true);
  await expect(db.get(Key.of("A", 1, { app: "other" }))).rejects.toMatchObject({ code: "INVALID_KEY" });
});
