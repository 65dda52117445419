/** Prints Markdown to standard output, and progress to standard error. docs/reference/performance.md gives the method. */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ALONE, measureAlone } from "./alone.js";
import { compare, COMPARED_ROWS } from "./compare.js";
import { CONTENDERS } from "./contender.js";
import { chosen, readOptions, type Mode, type Options } from "./options.js";
import { measureOnPostgres, POSTGRES_ROWS } from "./postgres.js";
import { measureScale } from "./scale.js";
import { measurePlaces, measureVectors } from "./search/nearest.js";
import { measureText } from "./search/text.js";
import { measureServer } from "./server.js";
import { comparisonTable } from "./table.js";
import { measureTesting } from "./testing.js";
import { measureTransfer } from "./transfer.js";
import { measureWatches } from "./watches.js";

const ROWS = [...COMPARED_ROWS, ...Object.keys(ALONE)];
const LEVEL_CONTENDERS = ["ancestore-level", "typeorm"];
const LEVEL_ROWS = ["insert", "get", "batch-get", "top", "ancestor", "zigzag", "count", "writer", "disk"];

const SUITES = {
  lmdb: { names: [...CONTENDERS, ...ROWS], run: besidePeers },
  level: { names: [...LEVEL_CONTENDERS, ...LEVEL_ROWS], run: onLevel },
  postgres: { names: POSTGRES_ROWS, run: () => measureOnPostgres(options) },
};
const MODES: Record<Mode, () => Promise<string>> = {
  scale: () => measureScale(directory, options),
  testing: () => measureTesting(options),
  transfer: () => measureTransfer(directory, options),
  server: () => measureServer(directory, options),
  text: () => measureText(directory, options),
  vectors: () => measureVectors(directory, options),
  places: () => measurePlaces(directory, options),
  watches: () => measureWatches(directory, options),
};
const options: Options = readOptions((engine) => SUITES[engine].names);

// Not the system's temporary directory, which may be in memory, where a sync costs nothing.
const data = fileURLToPath(new URL("../data", import.meta.url));
mkdirSync(data, { recursive: true });
const directory = mkdtempSync(join(data, "bench-"));

try {
  const tables = options.mode ? [await MODES[options.mode]()] : await SUITES[options.engine].run();
  const machine = `Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`;
  const size = options.mode === "server" ? "Servers" : `${options.entities.toLocaleString("en")} entities`;
  const run = `${size}, ${options.mode === "transfer" ? "one run" : `median of ${options.rounds}`}`;
  console.log([`${run}. ${machine}.`, ...tables].join("\n\n"));
} finally {
  rmSync(directory, { recursive: true, force: true });
}

async function besidePeers(): Promise<string[]> {
  const names = chosen(options, CONTENDERS);
  const wanted = chosen(options, ROWS);
  const shared = wanted.filter((name) => COMPARED_ROWS.includes(name));
  const compared = await compare(names, shared, directory, options);
  const alone = names.includes("ancestore") ? await measureAlone(wanted, options) : [];
  return [
    ...(compared.length > 0 ? [comparisonTable(names, compared)] : []),
    ...(alone.length > 0 ? [comparisonTable(["ancestore"], alone)] : []),
  ];
}

async function onLevel(): Promise<string[]> {
  const names = chosen(options, LEVEL_CONTENDERS);
  return [comparisonTable(names, await compare(names, chosen(options, LEVEL_ROWS), directory, options))];
}
