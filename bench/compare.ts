import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { checkAgreement, digestAnswers, digestContents } from "./agreement.js";
import { loadContender, type Client } from "./contender.js";
import { comments, times } from "./data.js";
import { importMilliseconds, megabytesIn } from "./footprint.js";
import type { Options } from "./options.js";
import type { Row } from "./table.js";
import { interleave, time } from "./timing.js";
import type { TrackerClient } from "./tracker/client.js";
import { INCLUDE, loadTracker } from "./tracker/workload.js";
import { measureUnderLoad, UNDER_LOAD_ROWS } from "./under-load.js";
import { commentedPosts, highestId, INSERT, WORKLOADS, type Workload } from "./workloads.js";

type Clients = ReadonlyMap<string, Client>;

export const COMPARED_ROWS: readonly string[] = [
  "insert",
  ...Object.keys(WORKLOADS),
  "include",
  "disk",
  ...UNDER_LOAD_ROWS,
  "import",
];

/** Runs the wanted rows on the named contenders, each with a database of its own under `directory`. */
export async function compare(
  names: readonly string[],
  wanted: readonly string[],
  directory: string,
  options: Options,
): Promise<Row[]> {
  const rows: Row[] = [];
  if (wanted.some((name) => name !== "import" && name !== "include")) {
    const clients = new Map<string, Client>();
    try {
      for (const name of names) {
        mkdirSync(join(directory, name));
        clients.set(name, await (await loadContender(name)).open(join(directory, name)));
      }
      rows.push(...(await runWorkloads(clients, wanted, options)));
    } finally {
      for (const client of clients.values()) await client.close();
    }
  }
  if (wanted.includes("include")) rows.push(await compareIncludes(names, directory, options));
  if (wanted.includes("disk")) {
    const values = names.map((name) => megabytesIn(join(directory, name)));
    rows.push({ title: "size on disk", unit: "MB", values });
  }
  const loaded = names.map((name) => ({ name, directory: join(directory, name) }));
  rows.push(...(await measureUnderLoad(loaded, wanted, options)));
  if (wanted.includes("import")) {
    const contenders = await Promise.all(names.map(loadContender));
    const values = await interleave(contenders, options.rounds, ({ imports }) => importMilliseconds(imports));
    rows.push({ title: "import time", unit: "ms", values });
  }
  return rows;
}

async function runWorkloads(clients: Clients, wanted: readonly string[], options: Options): Promise<Row[]> {
  const load = await measure(INSERT, clients, options);
  const rows = wanted.includes("insert") ? [load] : [];

  const threads = times(commentedPosts(options), (index) => comments(index + 1));
  for (const client of clients.values()) {
    for (let start = 0; start < threads.length; start += 100)
      await client.insertComments(threads.slice(start, start + 100).flat());
    await client.drain?.();
    await client.analyze?.();
  }

  for (const [name, workload] of Object.entries(WORKLOADS))
    if (wanted.includes(name)) rows.push(await measure(workload, clients, options));
  await checkAgreement("what is stored", clients, (client) => digestContents(client, highestId(options)));
  return rows;
}

/** On databases of its own, so that it adds nothing to the data or the size that the other rows measure. */
async function compareIncludes(names: readonly string[], directory: string, options: Options): Promise<Row> {
  const clients = new Map<string, TrackerClient>();
  try {
    for (const name of names) {
      const path = join(directory, `${name}-tracker`);
      mkdirSync(path);
      const client = await (await loadContender(name)).openTracker?.(path);
      if (!client) throw new Error(`${name} has no row "include".`);
      clients.set(name, client);
      await loadTracker(client, options);
    }
    return await measure(INCLUDE, clients, options);
  } finally {
    for (const client of clients.values()) await client.close();
  }
}

function drain(client: unknown): unknown {
  return (client as Pick<Client, "drain">).drain?.();
}

export async function measure<Subject>(
  workload: Workload<unknown, Subject>,
  clients: ReadonlyMap<string, Subject>,
  options: Options,
): Promise<Row> {
  const { title, unit, concurrency } = workload;
  console.error(`Measuring ${title}`);
  let current = { round: 0, inputs: workload.inputs(0, options) };
  if (workload.answers)
    await checkAgreement(title, clients, (client) => digestAnswers(client, workload, current.inputs));

  const values = await interleave([...clients.values()], options.rounds, async (client, round) => {
    if (round !== current.round) current = { round, inputs: workload.inputs(round, options) };
    const work = current.inputs.reduce((sum: number, input) => sum + (workload.weight?.(input) ?? 1), 0);
    const seconds = await time(current.inputs, (input) => workload.run(client, input), concurrency);
    return work / (seconds + (workload.answers ? 0 : await time([client], drain)));
  });
  return { title, unit, values };
}
