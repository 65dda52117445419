import { defineCommand } from "../../command.js";
import { jsonDocument } from "../../results/json-text.js";
import { records } from "../../../transfer/results/rows.js";
import { printRows } from "../../results/print-rows.js";
import { byteSize, counted } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Show the counts and sizes of kinds and indexes, in all namespaces.",
  usage: "[options]",
  examples: ["ancestore stats --db ./data", "ancestore stats --format json"],
  options: {
    format: { type: "string", short: "f", choices: ["table", "json"], description: "Default: table" },
  },
  positionals: [0, 0],
  async run({ options, namespace, open, write, message, progress }) {
    if (namespace !== undefined) message("stats covers every namespace. For the counts in one, use kinds.");
    const db = await open({ readOnly: true });
    progress("Reading every row...");
    const stats = await db.stats();
    if (options.format === "json") return write(jsonDocument(stats));
    const kinds = stats.kinds.map(({ kind, entities, bytes }) => ({ kind, entities, size: byteSize(bytes) }));
    const indexes = stats.indexes.map(({ name, rows, bytes }) => ({
      index: name,
      rows,
      size: byteSize(bytes),
    }));
    for (const table of [kinds, indexes])
      if (await printRows(records([], table), "table", write)) await write("\n");
    await write(
      `Change log: ${counted(stats.changes.entries, "entry", "entries")}, ${byteSize(stats.changes.bytes)}\n`,
    );
    await write(`On disk: ${byteSize(stats.diskBytes)}\n`);
  },
});
