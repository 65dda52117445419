/** Whether `import` and `export` take time in proportion to the file, and a heap that does not grow with it. */
import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { run } from "../src/cli/run.js";
import { figure, table } from "./table.js";

/** Compares a file of `entities` rows with one ten times as long, and returns the table. */
export async function measureTransfer(
  directory: string,
  { entities }: { readonly entities: number },
): Promise<string> {
  const sizes = [entities, entities * 10];
  const figures = new Map<string, { seconds: number[]; megabytes: number[] }>();
  for (const size of sizes) {
    const at = (name: string): string => join(directory, `${size}-${name}`);
    await writeFile(at("people.csv"), people(size));
    const commands = {
      "import CSV": ["import", "--db", at("first"), "--kind", "Person", "--id", "id", at("people.csv")],
      export: ["export", "--db", at("first"), at("all.jsonl")],
      "import the export": ["import", "--db", at("second"), at("all.jsonl")],
    };
    for (const [title, argv] of Object.entries(commands)) {
      const { seconds, megabytes } = figures.get(title) ?? { seconds: [], megabytes: [] };
      const [took, peak] = await measure(argv);
      figures.set(title, { seconds: [...seconds, took], megabytes: [...megabytes, peak] });
    }
  }
  const rows = [...figures].flatMap(([title, { seconds, megabytes }]) => [
    row(title, "s", seconds),
    row(`${title}, peak heap`, "MB", megabytes),
  ]);
  return table(["work", "unit", ...sizes.map((size) => size.toLocaleString("en")), "growth"], rows);
}

async function measure(argv: readonly string[]): Promise<[seconds: number, megabytes: number]> {
  globalThis.gc?.();
  let peak = 0;
  const sample = (): number => (peak = Math.max(peak, process.memoryUsage().heapUsed));
  const timer = setInterval(sample, 20);
  const started = performance.now();
  const code = await run(argv, process).finally(() => clearInterval(timer));
  assert.equal(code, 0);
  return [(performance.now() - started) / 1000, sample() / 1e6];
}

function* people(size: number): Generator<string> {
  let text = "id,name,zip,score,joined\n";
  for (let id = 1; id <= size; id++) {
    const joined = new Date(1.6e12 + id * 60_000).toISOString();
    text += `${id},Person ${id},${String(id % 1000).padStart(5, "0")},${(id % 400) / 4},${joined}\n`;
    if (id % 1000 > 0 && id < size) continue;
    yield text;
    text = "";
  }
}

function row(title: string, unit: string, [small = NaN, large = NaN]: readonly number[]): string[] {
  return [title, unit, figure(small), figure(large), `${(large / small).toFixed(2)}x`];
}
