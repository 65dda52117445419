import { spawn } from "node:child_process";
import { once } from "node:events";
import { Datastore } from "ancestore";
import { bundle } from "./bundle.js";
import {
  Counter,
  isLmdb,
  Item,
  locate,
  seed,
  Ticket,
  verify,
  type Acknowledgement,
  type Activity,
  type EngineName,
} from "./crash-workload.js";

export interface Round {
  readonly activity: Activity;
  /** Milliseconds from `after` to the kill. */
  readonly delay: number;
  /** From the start, the kill can fall while the database is being opened. */
  readonly after: "start" | "first acknowledgement";
  /** Keeps the database open here meanwhile, so that LMDB must recover the dead worker's locks, not make new ones. */
  readonly bystander: boolean;
  /** Another process runs transactions meanwhile, and is killed a little later. */
  readonly rival?: boolean;
}

export function bundleWorker(directory: string): string {
  return bundle(new URL("crash-worker.ts", import.meta.url), directory);
}

/** One database, whose workers are killed one after another. */
export class Victim {
  readonly acknowledged: Acknowledgement[] = [];

  private constructor(
    readonly worker: string,
    readonly engine: EngineName,
    readonly path: string,
  ) {}

  static async create(worker: string, engine: EngineName, path: string): Promise<Victim> {
    const victim = new Victim(worker, engine, path);
    const db = await victim.#open();
    await seed(db).finally(() => db.close());
    return victim;
  }

  /** Throws if the worker ends by itself, or if the database is wrong afterwards. */
  async survive(round: Round): Promise<void> {
    const canShare = isLmdb(this.engine) && round.activity !== "compaction";
    let db = round.bystander && canShare ? await this.#open() : undefined;
    try {
      const rival = { ...round, activity: "transactions", delay: round.delay * 1.5 } as const;
      await Promise.all(
        (round.rival && canShare ? [round, rival] : [round]).map((each) => this.#runAndKill(each)),
      );
      db ??= await this.#open();
      await verify(db, this.acknowledged);
      await db.put(Counter.of({ name: "survivor", value: this.acknowledged.length }));
    } finally {
      await db?.close();
    }
  }

  #open(): Promise<Datastore> {
    return Datastore.open({ ...locate(this.engine, this.path), models: [Item, Counter, Ticket] });
  }

  async #runAndKill({ activity, delay, after }: Round): Promise<void> {
    const child = spawn(process.execPath, [this.worker, this.engine, this.path, activity]);
    let stdout = "";
    let stderr = "";
    let timer: NodeJS.Timeout | undefined;
    child.stderr.setEncoding("utf8").on("data", (text: string) => (stderr += text));
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      stdout += text;
      if (after === "start" || stdout.includes("}\n"))
        timer ??= setTimeout(() => child.kill("SIGKILL"), activity === "threads" ? delay * 5 : delay);
    });
    const [code, signal] = await once(child, "close");
    clearTimeout(timer);
    if (signal !== "SIGKILL")
      throw new Error(`The worker ended by itself, with ${signal ?? code}:\n${stderr}`);
    for (const line of stdout.split("\n").slice(1, -1)) this.acknowledged.push(JSON.parse(line));
  }
}
