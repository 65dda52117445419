import { fork, type ChildProcess } from "node:child_process";
import type { Call, Order, Report } from "./workload.js";

export type Route = "pooler" | "address";

/** An app process, and all that it has reported. */
export class App {
  readonly calls: Call[] = [];
  readonly changes: string[] = [];
  readonly hung: string[] = [];
  lastOffset = 0;
  buildSteps = 0;
  idle = false;
  readonly #process: ChildProcess;

  constructor(
    readonly name: string,
    readonly route: Route,
    worker: string,
    url: string,
  ) {
    this.#process = fork(worker, [name, url], { execArgv: [] });
    this.#process.on("message", (report: Report) => this.#note(report));
    this.#process.on("exit", (code, signal) => {
      throw new Error(`The app ${name} ended by itself, with ${signal ?? code}.`);
    });
  }

  order(order: Order): void {
    this.#process.send(order);
  }

  /** When the first of these calls to resolve after `time` did so. */
  resolvedAfter(time: number, ...actions: Call["action"][]): number | undefined {
    return this.calls.find(({ action, ended, error }) => ended > time && !error && actions.includes(action))
      ?.ended;
  }

  kill(): void {
    this.#process.removeAllListeners("exit").kill("SIGKILL");
  }

  #note(report: Report): void {
    if (report.type === "call") this.calls.push(report);
    else if (report.type === "hung") this.hung.push(report.action);
    else if (report.type === "building") this.buildSteps++;
    else if (report.type === "idle") this.idle = true;
    else {
      this.changes.push(report.description);
      this.lastOffset = report.offset;
    }
  }
}
