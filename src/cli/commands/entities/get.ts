import { scopeOf } from "../../../datastore/reads/lookups.js";
import { entityToJson } from "../../../transfer/json/write-typed.js";
import { keyIn } from "../../arguments/key-argument.js";
import { defineCommand } from "../../command.js";
import { EXIT } from "../../exit.js";
import { jsonDocument, jsonLine } from "../../results/json-text.js";

export default defineCommand({
  summary: "Print entities by key, as JSON that put reads back exactly.",
  usage: "KEY... [options]",
  details: "A key is a path or a key string. Several entities are printed one to a line.",
  examples: ["ancestore get --db ./data /Tags:golang/Post:7", "ancestore get /Post:7 > post.json"],
  options: {},
  positionals: [1, Infinity],
  async run({ positionals, open, write, message }) {
    const scope = scopeOf(await open({ readOnly: true }));
    const keys = positionals.map((text) => scope.placeComplete(keyIn(scope, text), "get"));
    const found = await scope.run("getAll", () => scope.entityStore.get(keys));
    for (const [i, stored] of found.entries()) {
      const json = stored && entityToJson(stored);
      if (json) await write(keys.length === 1 ? jsonDocument(json) : jsonLine(json));
      else message(`ancestore: ${keys[i]!.toString()} does not exist.`);
    }
    return found.includes(undefined) ? EXIT.notFound : EXIT.ok;
  },
});
