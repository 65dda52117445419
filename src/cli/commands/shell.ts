import { createInterface } from "node:readline";
import { setImmediate } from "node:timers/promises";
import { defineCommand } from "../command.js";
import { EXIT } from "../exit.js";
import type { Io } from "../io.js";
import { FORMAT_OPTION } from "../results/print-rows.js";
import { HISTORY_SIZE, historyFile, loadHistory, saveHistory } from "../shell/history.js";
import { Shell, SHELL_HELP } from "../shell/shell.js";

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

/** The prompt goes to stderr, so that stdout can be redirected. */
async function converse(shell: Shell, io: Io): Promise<void> {
  const file = historyFile(io.env);
  const lines = createInterface({
    input: io.stdin,
    output: io.stderr,
    history: loadHistory(file),
    historySize: HISTORY_SIZE,
    removeHistoryDuplicates: true,
    completer: (line: string, done: (error: null, result: [string[], string]) => void) =>
      void shell.complete(line).then((result) => done(null, result)),
  });
  let closed = false;
  const prompt = (): void => {
    lines.setPrompt(shell.pending === "" ? "gql> " : "...> ");
    if (!closed) lines.prompt(true);
  };
  const interrupt = (): void => {
    if (shell.cancel()) return;
    lines.write(null, { ctrl: true, name: "e" });
    io.stderr.write("^C\n");
    lines.write(null, { ctrl: true, name: "u" });
    prompt();
  };
  lines.on("history", (history) => saveHistory(file, history));
  lines.on("close", () => (closed = true));
  lines.on("SIGINT", interrupt);
  io.on?.("SIGINT", interrupt);
  try {
    prompt();
    for await (const line of lines) {
      await shell.accept(line);
      if (shell.ended) return;
      // Output that is still buffered goes before the prompt.
      await setImmediate();
      prompt();
    }
    io.stderr.write("\n");
  } finally {
    io.off?.("SIGINT", interrupt);
    lines.close();
  }
}
