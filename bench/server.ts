/**
 * The built `ancestore serve` in a process of its own, through Google's Node client. BENCH_EMULATOR adds an emulator: it
 * is the command that starts one on loopback, with `{port}` where the port goes.
 */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { Datastore, PropertyFilter } from "@google-cloud/datastore";
import { freePort } from "../test/support/free-port.js";
import { times } from "./data.js";
import type { Options } from "./options.js";
import { comparisonTable, type Row } from "./table.js";
import { interleave, time } from "./timing.js";

const COMMAND = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));

/** How long a server is left alone before its memory is read, in milliseconds. */
const IDLE = 2000;
const ENTITIES = 5000;
const BATCH = 100;

interface Server {
  readonly client: Datastore;
  /** Milliseconds from the start of the process to its first answer. */
  readonly ready: number;
  megabytes(): number;
  stop(): Promise<unknown>;
}

interface Work {
  readonly title: string;
  readonly calls: number;
  readonly concurrency?: number;
  /** Resolves to what every server must agree on. */
  run(client: Datastore, n: number): Promise<unknown>;
}

const WORK: Work[] = [
  { title: "lookup", calls: 1000, run: lookUp },
  { title: "lookup, 16 callers", calls: 3000, concurrency: 16, run: lookUp },
  {
    title: "query, top 20 of a group",
    calls: 200,
    async run(client, n) {
      const query = client.createQuery("Post").filter(new PropertyFilter("group", "=", n % 20));
      const [posts] = await query.order("score", { descending: true }).limit(20).run();
      return posts.map(({ score }: { score: number }) => score);
    },
  },
  { title: "commit of one entity", calls: 500, run: (client, n) => save(client, n, 1) },
  { title: `commit of ${BATCH}`, calls: 20, run: (client, n) => save(client, n * BATCH, BATCH) },
];

export async function measureServer(directory: string, { rounds }: Pick<Options, "rounds">): Promise<string> {
  // Otherwise the client looks for a cloud metadata server.
  process.env.METADATA_SERVER_DETECTION = "none";
  const serve = [process.execPath, COMMAND, "serve", "--port", "{port}"];
  const commands = new Map([["serve --memory", [...serve, "--memory"]]]);
  if (process.env.BENCH_EMULATOR) commands.set("emulator", process.env.BENCH_EMULATOR.split(" "));
  commands.set("serve --db", [...serve, "--db", join(directory, "served")]);

  const afresh = (measure: (server: Server) => number | Promise<number>): Promise<number[]> =>
    interleave([...commands.values()], rounds, async (command) => {
      const server = await start(command);
      return Promise.resolve(measure(server)).finally(() => server.stop());
    });
  const rows: Row[] = [
    { title: "time to ready", unit: "ms", values: await afresh(({ ready }) => ready) },
    {
      title: "idle memory",
      unit: "MB",
      values: await afresh((server) => setTimeout(IDLE).then(() => server.megabytes())),
    },
  ];

  const servers: Server[] = [];
  try {
    for (const command of commands.values()) servers.push(await start(command));
    for (const { client } of servers)
      for (let from = 0; from < ENTITIES; from += BATCH) await save(client, from, BATCH);
    for (const work of WORK) rows.push(await measureWork(work, servers, rounds));
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
  return comparisonTable([...commands.keys()], rows);
}

async function measureWork(work: Work, servers: readonly Server[], rounds: number): Promise<Row> {
  const [expected, ...others] = await Promise.all(servers.map(({ client }) => work.run(client, 7)));
  if (!others.every((answer) => isDeepStrictEqual(answer, expected)))
    throw new Error(`The servers disagree on "${work.title}".`);
  const inputs = times(work.calls, (n) => n);
  const values = await interleave(
    servers,
    rounds,
    async ({ client }) => work.calls / (await time(inputs, (n) => work.run(client, n), work.concurrency)),
  );
  return { title: work.title, unit: "calls/s", values };
}

async function lookUp(client: Datastore, n: number): Promise<unknown> {
  const [post] = (await client.get(client.key(["Post", 1 + ((n * 7919) % ENTITIES)]))) as [{ title: string }];
  return post.title;
}

async function save(client: Datastore, from: number, count: number): Promise<void> {
  const post = (id: number): object => ({
    key: client.key(["Post", id]),
    data: { title: `Post ${id}`, group: id % 20, score: (id * 7919) % ENTITIES, body: "text ".repeat(40) },
    excludeFromIndexes: ["body"],
  });
  await client.save(times(count, (i) => post(from + i + 1)));
}

async function start(command: readonly string[]): Promise<Server> {
  const port = String(await freePort());
  const [program, ...parts] = command.map((part) => part.replace("{port}", port));
  const started = performance.now();
  const child = spawn(program!, parts, { stdio: "ignore" });
  const exited = once(child, "exit");
  while (!(await fetch(`http://127.0.0.1:${port}/`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null) throw new Error(`${command.join(" ")} exited with ${child.exitCode}.`);
    await setTimeout(10);
  }
  const ready = performance.now() - started;
  process.env.DATASTORE_EMULATOR_HOST = `127.0.0.1:${port}`;
  return {
    client: new Datastore({ projectId: "bench" }),
    ready,
    megabytes: () => (Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)])) * 1024) / 1e6,
    stop: () => (child.kill("SIGTERM"), exited),
  };
}
