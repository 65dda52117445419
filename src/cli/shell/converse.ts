import { createInterface } from "node:readline";
import { setImmediate } from "node:timers/promises";
import type { Io } from "../terminal/io.js";
import { HISTORY_SIZE, historyFile, loadHistory, saveHistory } from "./history.js";
import type { Shell } from "./shell.js";

/** Feeds a shell from a terminal until it ends. The prompt goes to stderr, so that stdout can be redirected. */
export async function converse(shell: Shell, io: Io): Promise<void> {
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
