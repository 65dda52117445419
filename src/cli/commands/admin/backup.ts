import { parseLocation } from "../../arguments/location.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { entityCount } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Write a consistent copy of the whole database to a new directory.",
  usage: "DIR [options]",
  details: "Writes may go on meanwhile. The backup is an LMDB database: open it to restore.",
  examples: ["ancestore backup --db ./data ./backups/monday"],
  options: {},
  positionals: [1, 1],
  async run({ positionals, namespace, open, message, progress }) {
    if (namespace !== undefined) throw usageError("A backup holds every namespace. For one, use export.");
    const target = parseLocation(positionals[0]!, undefined);
    if (target.type !== "lmdb")
      throw usageError("A backup goes to a new directory. For another engine, use copy.");
    const db = await open({ readOnly: true });
    const { entities } = await db.backup(target.path, {
      onProgress: ({ entities }) => progress(`Copied ${entityCount(entities)}...`),
    });
    message(`Backed up ${entityCount(entities)} to ${target.path}.`);
  },
});
