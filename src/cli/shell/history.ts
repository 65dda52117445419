/** The lines of earlier shells, newest first. History is a convenience, so a file that cannot be used is ignored. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Io } from "../terminal/io.js";

export const HISTORY_SIZE = 1000;

/** An empty `ANCESTORE_HISTORY` turns it off. */
export function historyFile(env: Io["env"]): string | undefined {
  const home = env.HOME ?? env.USERPROFILE;
  return (env.ANCESTORE_HISTORY ?? (home && join(home, ".ancestore_history"))) || undefined;
}

export function loadHistory(file: string | undefined): string[] {
  try {
    return file ? readFileSync(file, "utf8").split("\n").filter(Boolean).reverse() : [];
  } catch {
    return [];
  }
}

/** Only its owner may read the file, since queries hold data. */
export function saveHistory(file: string | undefined, lines: readonly string[]): void {
  try {
    if (file) writeFileSync(file, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 });
  } catch {
    return;
  }
}
