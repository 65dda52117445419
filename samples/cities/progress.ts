const WIDTH = 40;

/** Redraws one line on a terminal, and writes nothing to a pipe or a file. */
export function showProgress(done: number, total: number): void {
  if (!process.stdout.isTTY) return;
  const bar = "█".repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, "░");
  const end = done === total ? "\n" : "";
  process.stdout.write(`\r${bar} ${done.toLocaleString("en")} of ${total.toLocaleString("en")}${end}`);
}
