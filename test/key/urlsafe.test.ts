import assert from "node:assert/strict";
import { Key } from "ancestore";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { anyKey, anyText } from "./arbitraries.js";
import { codeOf } from "./code-of.js";

// Only the offline encoder is loaded. No client is made, so nothing looks for a server.
process.env.METADATA_SERVER_DETECTION = "none";
const { entity: google } = await import("@google-cloud/datastore/build/src/entity.js");
const oracle = new google.URLSafeKey();

function googleString({ path, namespace }: Key, app: string): string {
  const parts = path.flatMap(([kind, id]) =>
    id === undefined ? [kind] : [kind, typeof id === "string" ? id : new google.Int(String(id))],
  );
  return oracle.legacyEncode(app, new google.Key({ path: parts, namespace: namespace || undefined }));
}

function varint(value: bigint): number[] {
  return value < 128n ? [Number(value)] : [Number(value & 127n) | 128, ...varint(value >> 7n)];
}

function field(number: number, content: string | number[]): number[] {
  const bytes = [...Buffer.from(content as string)];
  return [...varint(BigInt(number * 8 + 2)), ...varint(BigInt(bytes.length)), ...bytes];
}

const base64 = (...parts: number[][]) => Buffer.from(parts.flat()).toString("base64url");
const group = (...parts: number[][]) => [0x0b, ...parts.flat(), 0x0c];
const reference = (path: number[], ...rest: number[][]) => base64(field(13, "app"), field(14, path), ...rest);

/** The Datastore v1 `Key` message. */
function v1String({ path, namespace }: Key): string {
  const id = (id: Key["id"]) =>
    typeof id === "string" ? field(3, id) : [0x10, ...varint(BigInt.asUintN(64, BigInt(id!)))];
  const partition = field(1, [...field(2, "app"), ...(namespace ? field(4, namespace) : [])]);
  return base64(partition, ...path.map((element) => field(2, [...field(1, element[0]), ...id(element[1])])));
}

/** That message as protobuf text, with bytes beyond ASCII in octal. */
function keyText({ path, namespace }: Key): string {
  const escape = (byte: number) => {
    const character = String.fromCharCode(byte);
    if (`"'\\`.includes(character)) return `\\${character}`;
    if (character === "\n") return "\\n";
    return byte < 32 || byte > 126 ? `\\${byte.toString(8).padStart(3, "0")}` : character;
  };
  const quote = (text: string) => `"${[...Buffer.from(text)].map(escape).join("")}"`;
  const elements = path.map(
    ([kind, id]) =>
      `path {\n  kind: ${quote(kind)}\n  ${typeof id === "string" ? `name: ${quote(id)}` : `id: ${id}`}\n}\n`,
  );
  const inNamespace = namespace && `  namespace_id: ${quote(namespace)}\n`;
  return `partition_id {\n  project_id: "app"\n${inNamespace}}\n${elements.join("")}`;
}

const formEncode = (text: string) => new URLSearchParams({ k: text }).toString().slice(2);
const FORMATS: Record<string, (key: Key) => string> = {
  "App Engine's Reference": (key) => googleString(key, "app"),
  "the v1 message": v1String,
  "protobuf text": (key) => formEncode(keyText(key)),
};

function attempt(text: string): Key | undefined {
  let key: Key | undefined;
  const code = codeOf(() => (key = Key.fromUrlsafe(text)));
  assert.ok(code === undefined || code === "INVALID_KEY", code);
  return key;
}

describe("writing", () => {
  test("a key's string is byte for byte what Google's library writes", () => {
    const property = fc.property(anyKey, anyText(), fc.boolean(), (complete, app, incomplete) => {
      const parts = [...complete.path.flat(), ...(incomplete ? ["Last"] : [])] as [string];
      const key = Key.of(...parts, { namespace: complete.namespace, app });
      assert.equal(key.urlsafe(), googleString(key, app));
      assert.deepEqual(Key.fromUrlsafe(key.urlsafe()), key);
    });
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  test("the database goes in field 23, and a string re-encodes as it came", () => {
    const text = reference(group(field(2, "A"), [0x18, 7]), field(20, "acme"), field(23, "eu"));
    expect(Key.of("A", 7, { app: "app", namespace: "acme", database: "eu" }).urlsafe()).toBe(text);
    expect(Key.fromUrlsafe(text).urlsafe()).toBe(text);
  });

  test("an empty and an absent namespace give one string", () => {
    expect(Key.of("A", 1, { namespace: "" }).urlsafe()).toBe(Key.of("A", 1).urlsafe());
  });
});

describe.each(Object.entries(FORMATS))("reading %s", (_, write) => {
  test("gives the key that was written, up to the largest", () => {
    const property = fc.property(anyKey, (key) => {
      const read = Key.fromUrlsafe(write(key));
      assert.deepEqual([read, read.app], [key, "app"]);
    });
    fc.assert(property, { seed: 2, numRuns: 500, examples: [[Key.of("A", "é".repeat(797))]] });
  });

  // No format has a checksum, so a cut between two fields can leave the exact string of another key.
  test("refuses a cut string, unless what is left is the whole string of a key", () => {
    const property = fc.property(anyKey, (key) => {
      const text = write(key);
      for (let length = 0; length < text.length; length++) {
        const read = attempt(text.slice(0, length));
        if (read) assert.equal(write(read).replace(/%0A$/, ""), text.slice(0, length).replace(/%0A$/, ""));
      }
    });
    fc.assert(property, { seed: 3, numRuns: 25 });
  });

  test("refuses trailing garbage", () => {
    const garbage = fc.stringMatching(/^[\w./!-]{1,8}$/);
    const property = fc.property(anyKey, garbage, (key, tail) => attempt(write(key) + tail) === undefined);
    fc.assert(property, { seed: 4, numRuns: 500 });
  });
});

describe("reading what other libraries vary", () => {
  test("padding, an explicit empty namespace and id 0 are understood", () => {
    for (const name of ["a", "ab", "abc"]) {
      const text = Key.of("A", name).urlsafe();
      expect(Key.fromUrlsafe(text + "=".repeat(-text.length & 3))).toEqual(Key.of("A", name));
    }
    expect(Key.fromUrlsafe(reference(group(field(2, "A"), [0x18, 1]), field(20, "")))).toEqual(
      Key.of("A", 1),
    );
    expect(Key.fromUrlsafe(reference(group(field(2, "A"), [0x18, 0])))).toEqual(Key.of("A"));
  });

  test("a v1 message with no partition has the default app", () => {
    const key = Key.fromUrlsafe(base64(field(2, [...field(1, "A"), 0x10, 9])));
    expect([key, key.app]).toEqual([Key.of("A", 9), "local"]);
  });

  test("protobuf text that a framework has decoded is read, unless a plus has become ambiguous", () => {
    const asRouteParameter = (key: Key) => decodeURIComponent(formEncode(keyText(key)));
    expect(Key.fromUrlsafe(keyText(Key.of("A", "a+b 5%")))).toEqual(Key.of("A", "a+b 5%"));
    expect(Key.fromUrlsafe(asRouteParameter(Key.of("A", "5%")))).toEqual(Key.of("A", "5%"));
    expect(attempt(asRouteParameter(Key.of("A", "a b")))).toBeUndefined();
  });
});

describe("bad input", () => {
  const kind = field(2, "A");
  const good = group(kind, [0x18, 1]);

  test.each(
    Object.entries({
      "an empty path": reference([]),
      "no app": base64(field(14, good)),
      "an unknown field": reference(good, field(21, "x")),
      "a repeated field": reference(good, field(20, "a"), field(20, "b")),
      "no kind": reference(group([0x18, 1])),
      "an id and a name": reference(group(kind, [0x18, 1], field(4, "a"))),
      "an incomplete parent": reference([...group(kind), ...good]),
      "an open group": reference(good.slice(0, -1)),
      "a name that is not UTF-8": reference(group(kind, field(4, [0xed, 0xa0, 0x80]))),
      "an id beyond 64 bits": reference(group(kind, [0x18, ...varint(2n ** 64n + 5n)])),
      "a v1 id beyond 64 bits": base64(field(2, [...field(1, "A"), 0x10, ...varint(2n ** 64n + 5n)])),
      "a length beyond 32 bits": reference(group(kind, [0x22, ...varint(2n ** 32n + 1n), 0x61])),
      "a tag beyond 32 bits": reference(group(kind, [...varint(2n ** 32n + 0x18n), 1])),
      "an overlong name": reference(group(kind, field(4, "x".repeat(1600)))),
      "101 elements": reference(Array(101).fill(good).flat()),
      "a megabyte of text": "a".repeat(1_000_000),
      "white space around it": ` ${reference(good)}\n`,
      "too much padding": `${reference(good)}====`,
      "a text id beyond int64": 'path { kind: "A" id: 9223372036854775808 }',
      "a text id that protobuf reads as octal": 'path { kind: "A" id: 010 }',
      "a quoted text id": 'path { kind: "A" id: "1" }',
      "an unknown escape": 'path { kind: "A" name: "\\q" }',
      "a repeated text field": 'path { kind: "A" id: 1 id: 2 }',
    }),
  )("a string with %s is an invalid key", (_, text) => {
    expect(attempt(text)).toBeUndefined();
  });

  test("random text, random bytes and other types are invalid keys", () => {
    const bytes = fc.uint8Array().map((bytes) => base64([...bytes]));
    const input = fc.oneof(fc.string(), bytes, fc.anything());
    fc.assert(
      fc.property(input, (text) => attempt(text as string) === undefined),
      { seed: 5, numRuns: 2000 },
    );
  });

  test("a string with a changed byte is refused, or read as Google's library reads it", () => {
    const property = fc.property(anyKey, fc.nat(), fc.nat(255), (key, at, byte) => {
      const bytes = Buffer.from(key.urlsafe(), "base64url");
      bytes[at % bytes.length] = byte;
      const read = attempt(bytes.toString("base64url"));
      if (!read?.isComplete) return;
      const theirs = oracle.legacyDecode(bytes.toString("base64url"));
      assert.deepEqual(read.path.flat().map(String), theirs.path.map(String));
      assert.equal(read.namespace, theirs.namespace ?? "");
    });
    fc.assert(property, { seed: 6, numRuns: 2000 });
  });
});
