import { defineCommand } from "../../command.js";
import { EXIT } from "../../exit.js";
import { counted, entityCount } from "../../terminal/amounts.js";
import { safeLine } from "../../../safe-text.js";

export default defineCommand({
  summary: "Verify every record and index row, in all namespaces.",
  usage: "[options]",
  details: "Problems are printed one to a line, and the exit code is 4 if any is left.",
  examples: ["ancestore check --db ./data", "ancestore check --db ./data --repair"],
  options: {
    repair: {
      type: "boolean",
      description: "Rebuild index rows from the records, and raise low id counters",
    },
  },
  positionals: [0, 0],
  async run({ options: { repair = false }, namespace, open, write, message, progress }) {
    if (namespace !== undefined) message("check covers every namespace.");
    const db = await open({ readOnly: !repair });
    progress("Checking every row...");
    const { ok, entities, indexRows, problems, repaired } = await db.check({ repair });
    message(`Checked ${entityCount(entities)} and ${counted(indexRows, "index row")}.`);
    if (repair) message(`Repaired ${counted(repaired, "row")}.`);
    message(ok ? "No problems." : `Found ${counted(problems.length, "problem")}.`);
    if (!repair && problems.some(({ type }) => type.endsWith("-row")))
      message("--repair rebuilds index rows.");
    if (!repair && problems.some(({ type }) => type === "low-id-counter"))
      message("--repair raises low id counters.");
    if (problems.some(({ type }) => type === "damaged-record"))
      message(
        "A damaged record cannot be rebuilt. Restore a backup, or delete the entity and then run --repair.",
      );
    // A reader that leaves early must not turn damage into success.
    await write(problems.map((problem) => `${problem.type}: ${safeLine(problem.message)}\n`).join("")).catch(
      () => {},
    );
    return ok ? EXIT.ok : EXIT.damaged;
  },
});
