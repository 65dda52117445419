import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** How long a new Node process, with no loader, takes to import these modules. */
export function importMilliseconds(urls: readonly string[]): number {
  const program = `
    const start = performance.now();
    for (const url of ${JSON.stringify(urls)}) await import(url);
    console.log(String(performance.now() - start));`;
  return Number(
    execFileSync(process.execPath, ["--input-type=module", "--eval", program], { encoding: "utf8" }),
  );
}

export function megabytesIn(directory: string): number {
  const entries = readdirSync(directory, { recursive: true, encoding: "utf8" });
  const files = entries.map((name) => statSync(join(directory, name))).filter((entry) => entry.isFile());
  return files.reduce((total, { size }) => total + size, 0) / 1e6;
}
