import { engineOptions, parseLocation } from "../../arguments/location.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { entityCount } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Copy the whole database to an empty place on any engine.",
  usage: "TARGET [options]",
  details: "The target is a directory for LMDB, level:DIR for LevelDB, or a PostgreSQL URL.",
  examples: [
    "ancestore copy --db ./data level:./data-level",
    "ancestore copy --db ./data postgres://app@localhost/app --to-table blog",
  ],
  options: { "to-table": { type: "string", value: "NAME", description: "The target's table in PostgreSQL" } },
  positionals: [1, 1],
  async run({ positionals, options, namespace, open, message, progress }) {
    if (namespace !== undefined) throw usageError("A copy holds every namespace. For one, use export.");
    const target = engineOptions(parseLocation(positionals[0]!, options["to-table"]));
    const db = await open({ readOnly: true });
    const { entities } = await db.copyTo(target, {
      onProgress: ({ entities }) => progress(`Copied ${entityCount(entities)}...`),
    });
    message(`Copied ${entityCount(entities)}.`);
  },
});
