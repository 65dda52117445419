import { scopeOf } from "../../datastore/handle.js";
import { DatastoreError, messageOf } from "../../errors.js";
import type { Mutation } from "../../store/mutation.js";
import type { StoredProperties } from "../../value/annotated.js";
import { isPlainObject } from "../../value/value.js";
import { defineCommand } from "../command.js";
import { usageError } from "../exit.js";
import { keyIn, parseKey } from "../key-argument.js";
import { readText } from "../read-text.js";
import { propertiesFromJson } from "../transfer/typed-json.js";

export default defineCommand({
  summary: "Write entities from JSON, all or none, and print their keys.",
  usage: "[KEY [JSON]] [options]",
  details:
    "With a key, the JSON is its properties, and is read from stdin if it is left out. A key with no id is given one.\n" +
    "With no key, stdin holds what get prints: one entity, an array of them, or one to a line.",
  examples: [
    `ancestore put --db ./data /Tags:golang '{"owner": "ada"}'`,
    `ancestore put /Post '{"at": {"$date": "2024-02-29T13:30:00Z"}}'`,
    "ancestore put < post.json",
  ],
  options: { create: { type: "boolean", description: "Create the database if there is none" } },
  positionals: [0, 2],
  async run(context) {
    const { positionals, options, open, write, io } = context;
    const [key, json] = positionals;
    if (json === undefined && io.stdin.isTTY) throw usageError("put needs JSON, after the key or on stdin.");
    const text = json ?? (await readText(context.stdin));
    const entities =
      key === undefined ? parseDocuments(text).map(toEntity) : [entityAt(key, parseJson(text))];
    const scope = scopeOf(await open({ create: options.create }));
    const mutations = entities.map(({ key, properties }): Mutation => ({
      key: keyIn(scope, key),
      change: (current) => ({ properties, exact: true, bigintId: current?.bigintId }),
    }));
    for (const stored of await scope.run("putAll", () => scope.session.write(mutations)))
      await write(`${stored!.key.toString()}\n`);
  },
});

interface Given {
  readonly key: string;
  readonly properties: StoredProperties;
}

function isEntity(json: unknown): json is { key: string; properties: unknown } {
  return (
    isPlainObject(json) &&
    typeof json.key === "string" &&
    isPlainObject(json.properties) &&
    Object.keys(json).length === 2
  );
}

/** What `get` printed is taken for an entity here too, so that it can be copied to another key. */
function entityAt(key: string, json: unknown): Given {
  const properties = isEntity(json) && json.key.startsWith("/") ? json.properties : json;
  return { key, properties: propertiesFromJson(properties, parseKey(key).toString()) };
}

function toEntity(json: unknown, i: number): Given {
  if (isEntity(json)) return entityAt(json.key, json);
  throw new DatastoreError(
    "INVALID_VALUE",
    `Entity ${i + 1} must be an object of "key" and "properties". Or name a key: ancestore put KEY.`,
  );
}

function parseDocuments(text: string): unknown[] {
  const isLines = /^\s*\{.*\}\s*\n\s*\{/.test(text);
  if (!isLines) return [parseJson(text)].flat();
  return text.split("\n").flatMap((line, i) => (line.trim() ? [parseJson(line, `Line ${i + 1}`)] : []));
}

function parseJson(text: string, what = "The input"): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new DatastoreError("INVALID_VALUE", `${what} is not JSON: ${messageOf(cause)}`, { cause });
  }
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][\d.eE+-]*/g)) {
    const number = Number(token);
    // The second form is how a large double is printed, so it reads back the same.
    if (/^-?\d{16,21}$/.test(token) && BigInt(number) !== BigInt(token) && String(number) !== token)
      throw new DatastoreError(
        "INVALID_VALUE",
        `${token} would be rounded. Write it as {"$bigint": "${token}"}.`,
      );
  }
  return json;
}
