import { setTimeout as sleep } from "node:timers/promises";
import type { App } from "./app.js";
import type { Cluster } from "./cluster.js";
import type { Fault } from "./faults.js";
import { LAG } from "./settings.js";
import { indexProblems } from "./verify.js";
import { waitFor } from "./wait.js";
import { INDEX, open } from "./workload.js";

/** Milliseconds of ordinary work before a fault, and after it. */
const CALM = 1500;

export interface Outcome {
  readonly fault: string;
  /** Milliseconds from the fault until a primary was reachable. */
  readonly outage: number;
  /** Milliseconds from then until each app that was cut off had a transfer or a ticket acknowledged. */
  readonly recoveries: readonly { readonly app: App; readonly after: number }[];
  readonly indexProblems: readonly string[];
}

/** Strikes while `builder` is partway through an index, and waits until all the work goes on. */
export async function runRound(
  cluster: Cluster,
  apps: readonly App[],
  builder: App,
  fault: Fault,
): Promise<Outcome> {
  await cluster.replicated();
  await using before = await open(cluster.primary.url);
  if ((await before.indexes()).some(({ name }) => name === INDEX)) await before.dropIndex(INDEX);
  await before.close();
  cluster.lagBy(LAG);
  await sleep(CALM);

  const [ordered, steps] = [Date.now(), builder.buildSteps];
  builder.order("build");
  await waitFor("the index build to start", () => builder.buildSteps > steps, 5);

  const struck = Date.now();
  const reachable = await fault.strike(cluster);
  cluster.lagBy(0);
  const recoveries = await Promise.all(
    apps
      .filter(({ route }) => !fault.poolerOnly || route === "pooler")
      .map(async (app) => {
        const wrote = await waitFor(`${app.name} to write again`, () =>
          app.resolvedAfter(reachable, "transfer", "ticket"),
        );
        return { app, after: wrote - reachable };
      }),
  );
  fault.mend?.(cluster);
  await waitFor("the index build to end", () => builder.resolvedAfter(ordered, "build"));
  await sleep(CALM);
  for (const app of apps)
    for (const action of ["transfer", "ticket", "allocate"] as const)
      await waitFor(`${app.name} to complete another ${action}`, () => app.resolvedAfter(reachable, action));

  await using db = await open(cluster.primary.url);
  return {
    fault: fault.name,
    outage: reachable - struck,
    recoveries,
    indexProblems: await indexProblems(db),
  };
}
