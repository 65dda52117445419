/** What a log could make worse: the wait of a get beside a writer, writers in two processes, and opening after a kill. */
import { fork, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { setImmediate, setTimeout } from "node:timers/promises";
import { loadContender, type Client } from "./contender.js";
import { post, scatter } from "./data.js";
import { shrunk, type Options } from "./options.js";
import type { Row } from "./table.js";
import { interleave, time } from "./timing.js";
import { highestId } from "./workloads.js";
import type { Order } from "./writer-process.js";

/** A contender whose database has been loaded and closed. */
export interface Loaded {
  readonly name: string;
  readonly directory: string;
}

type Measure = (
  subjects: readonly Loaded[],
  options: Options,
  takeIds: (count: number) => number,
) => Promise<Row[]>;

/** With five rows each, as many as one generation of the log holds. */
const FULL_LOG = 13_000;

const MEASURES: Readonly<Record<string, Measure>> = {
  async latency(subjects, options, takeIds) {
    const waits: number[][] = [];
    for (const { name, directory } of subjects) {
      const client = await (await loadContender(name)).open(directory);
      const count = shrunk(options, 2 * FULL_LOG + 1000);
      waits.push((await waitsBesideWriter(client, takeIds(count), count, options)).sort((a, b) => a - b));
      await client.close();
    }
    const at = (share: number): number[] => waits.map((each) => each[Math.ceil(each.length * share) - 1]!);
    return [
      { title: "get beside a writer, p99", unit: "ms", values: at(0.99) },
      { title: "get beside a writer, worst", unit: "ms", values: at(1) },
    ];
  },

  async processes(subjects, options, takeIds) {
    const pairs: ChildProcess[][] = [];
    for (const subject of subjects) pairs.push([await startWriter(subject), await startWriter(subject)]);
    const count = shrunk(options, 1500);
    const values = await interleave(pairs, options.rounds, async (pair) => {
      const seconds = await time(pair, (writer) => ask(writer, { first: takeIds(count), count }), 2);
      return (2 * count) / seconds;
    });
    await Promise.all(pairs.flat().map((writer) => (writer.disconnect(), once(writer, "exit"))));
    return [{ title: "two processes that write", unit: "entities/s", values }];
  },

  async recovery(subjects, options, takeIds) {
    const count = shrunk(options, FULL_LOG);
    const values = await interleave(subjects, Math.min(options.rounds, 3), async (subject) => {
      const writer = await startWriter(subject);
      await ask(writer, { first: takeIds(20), count: 20 });
      const first = takeIds(count);
      await ask(writer, { first, count, inBatches: true });
      writer.kill("SIGKILL");
      await once(writer, "exit");
      const contender = await loadContender(subject.name);
      const started = performance.now();
      const client = await contender.open(subject.directory);
      if (!(await client.get(first + count - 1))) throw new Error(`${subject.name} lost a post.`);
      const milliseconds = performance.now() - started;
      await client.close();
      return milliseconds;
    });
    return [{ title: "open after a kill, with a full log", unit: "ms", values }];
  },
};

export const UNDER_LOAD_ROWS: readonly string[] = Object.keys(MEASURES);

export async function measureUnderLoad(
  subjects: readonly Loaded[],
  wanted: readonly string[],
  options: Options,
): Promise<Row[]> {
  let lastId = highestId(options);
  const takeIds = (count: number): number => (lastId += count) - count + 1;
  const rows: Row[] = [];
  for (const name of UNDER_LOAD_ROWS.filter((row) => wanted.includes(row))) {
    console.error(`Measuring ${name}`);
    rows.push(...(await MEASURES[name]!(subjects, options, takeIds)));
  }
  return rows;
}

/** A get is due 1 ms after the last. Its wait is from then to its answer, so it includes any stall of the event loop. */
async function waitsBesideWriter(
  client: Client,
  first: number,
  count: number,
  { entities }: Options,
): Promise<number[]> {
  const waits: number[] = [];
  let isWriting = true;
  const reading = (async (): Promise<void> => {
    while (isWriting) {
      const due = performance.now() + 1;
      await setTimeout(1);
      await client.get(1 + scatter(waits.length, entities));
      waits.push(Math.max(0, performance.now() - due));
    }
  })();
  for (let id = first; id < first + count; id++) await Promise.all([client.insert(post(id)), setImmediate()]);
  isWriting = false;
  await reading;
  return waits;
}

async function startWriter({ name, directory }: Loaded): Promise<ChildProcess> {
  const writer = fork(new URL("writer-process.ts", import.meta.url), [name, directory]);
  await answerOf(writer);
  return writer;
}

function ask(writer: ChildProcess, order: Order): Promise<void> {
  writer.send(order);
  return answerOf(writer);
}

function answerOf(writer: ChildProcess): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new Error("A writer has ended early."));
    writer.once("exit", fail).once("message", () => (writer.off("exit", fail), resolve()));
  });
}
