import { createInterface } from "node:readline";
import { defineCommand } from "../../command.js";
import { EXIT } from "../../exit.js";
import { FORMAT_OPTION } from "../../results/print-rows.js";
import { converse } from "../../shell/converse.js";
import { Shell, SHELL_HELP } from "../../shell/shell.js";

export default defineCommand({
  summary: "Run GQL queries at a prompt, or from a pipe.",
  usage: "[options]",
  details: SHELL_HELP,
  examples: ["ancestore shell --db ./data", "ancestore shell --format csv < report.gql"],
  options: { format: FORMAT_OPTION },
  positionals: [0, 0],
  async run(context) {
    const { io, options, open, message } = context;
    const shell = new Shell(await open({ readOnly: true }), context, options.format ?? "table");
    if (io.stdin.isTTY) {
      message("End a query with a semicolon. Type .help for more.");
      await converse(shell, io);
      return EXIT.ok;
    }
    for await (const line of createInterface({ input: io.stdin, crlfDelay: Infinity })) {
      await shell.accept(line);
      if (shell.ended) break;
    }
    if (shell.pending !== "") await shell.accept(";");
    // Only an open quote can swallow that semicolon.
    if (shell.pending === "") return shell.exitCode;
    message("The input ends inside a quote.");
    return EXIT.usage;
  },
});
