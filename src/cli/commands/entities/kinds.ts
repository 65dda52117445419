import { scopeOf } from "../../../datastore/reads/lookups.js";
import { defineCommand } from "../../command.js";
import { kindNames } from "../../kind-names.js";
import { records } from "../../../transfer/results/rows.js";
import { FORMAT_OPTION, printRows } from "../../results/print-rows.js";

export default defineCommand({
  summary: "List the kinds, with how many entities each has in the namespace.",
  usage: "[options]",
  examples: ["ancestore kinds --db ./data", "ancestore kinds --namespace acme --format json"],
  options: { format: FORMAT_OPTION },
  positionals: [0, 0],
  async run({ options, open, write, message, progress }) {
    const db = await open({ readOnly: true });
    const kinds = [];
    for (const kind of await kindNames(scopeOf(db))) {
      progress(`Counting ${kind}...`);
      kinds.push({ kind, entities: await db.query(kind).count() });
    }
    await printRows(records(["kind", "entities"], kinds), options.format ?? "table", write);
    if (kinds.length === 0) message("The database is empty.");
  },
});
