import { scopeOf } from "../../../datastore/reads/lookups.js";
import { hasCode } from "../../../errors.js";
import { keyIn } from "../../arguments/key-argument.js";
import { defineCommand } from "../../command.js";
import { entityCount } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Delete entities by key.",
  usage: "KEY... [options]",
  details: "It is no error if an entity is absent. Without --tree, children stay and the delete is atomic.",
  examples: ["ancestore delete --db ./data /Post:7 /Post:8", "ancestore delete --tree /Tags:golang"],
  options: { tree: { type: "boolean", description: "Delete their descendants too" } },
  positionals: [1, Infinity],
  async run({ positionals, options, open, message }) {
    const db = await open();
    const scope = scopeOf(db);
    const given = positionals.map((text) => scope.placeComplete(keyIn(scope, text), "delete"));
    const keys = [...new Map(given.map((key) => [key.toString(), key])).values()];
    let count = 0;
    for (const key of keys) {
      if (options.tree) count += await db.deleteTree(key);
      // A damaged record cannot be read, and deleting it is the cure.
      else if (await db.has(key).catch((error: unknown) => hasCode(error, "CORRUPTION"))) count++;
    }
    if (!options.tree) await db.deleteAll(keys);
    message(`Deleted ${entityCount(count)}.`);
  },
});
