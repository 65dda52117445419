import { scopeOf } from "../../../datastore/reads/lookups.js";
import type { Mutation } from "../../../store/commits/mutation.js";
import { keyIn } from "../../arguments/key-argument.js";
import { parseEntities } from "../../arguments/parse-entities.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { readText } from "../../terminal/read-text.js";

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
    const entities = parseEntities(text, key);
    const scope = scopeOf(await open({ create: options.create }));
    const mutations = entities.map(({ key, properties }): Mutation => ({
      key: keyIn(scope, key),
      change: (current) => ({ properties, exact: true, bigintId: current?.bigintId }),
    }));
    for (const stored of await scope.run("putAll", () => scope.entityStore.write(mutations)))
      await write(`${stored!.key.toString()}\n`);
  },
});
