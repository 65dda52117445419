/** Runs apps on a PostgreSQL cluster while its primary and its pooler fail. docs/guides/scaling.md describes the run. */
import { rmSync } from "node:fs";
import { constants } from "node:os";
import { serverDirectory } from "../../test/support/programs.js";
import { bundle } from "../bundle.js";
import { App } from "./app.js";
import { parseArguments } from "./arguments.js";
import { Cluster } from "./cluster.js";
import { FAULTS, QUICK_FAULT } from "./faults.js";
import { missingPackages } from "./programs.js";
import { printCalls, printFindings, printOutcome } from "./report.js";
import { runRound, type Outcome } from "./round.js";
import { LAG, patroniSettings, POOLER_SETTINGS, RECOVERY_LIMIT } from "./settings.js";
import { verify, type Findings } from "./verify.js";
import { waitFor } from "./wait.js";
import { open, seed } from "./workload.js";

const { quick, synchronous, rounds, keep } = parseArguments();
if (missingPackages.length > 0) {
  console.error(`The cluster needs: apt-get install ${missingPackages.join(" ")}`);
  process.exit(2);
}

const directory = serverDirectory("failover");
const endings: (() => void)[] = [];
process.on("exit", () => {
  for (const end of endings.reverse()) end();
  if (keep) console.log(`The logs and the data are in ${directory}.`);
  else rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
});
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
  process.on(name, () => process.exit(128 + constants.signals[name]));

const settings = patroniSettings(synchronous, quick ? 30 : 10);
console.log("Engine:    postgres({ connectionString }), with every other option at its default");
console.log(`Patroni:   ${JSON.stringify(settings)}`);
console.log(`PgBouncer: ${JSON.stringify({ pool_mode: "transaction", ...POOLER_SETTINGS })}`);
if (!synchronous) console.log(`The standby is asynchronous, and ${LAG} ms behind at each fault.`);

const worker = bundle(new URL("worker.ts", import.meta.url), directory);
const cluster = await Cluster.start(directory, settings, (end) => endings.push(end));
await cluster.replicated();
await seed(cluster.primary.url);

const apps = (quick ? [1] : [1, 2]).flatMap((n) => [
  new App(`pooler-${n}`, "pooler", worker, cluster.pooler.url),
  new App(`address-${n}`, "address", worker, cluster.url),
]);
for (const app of apps) endings.push(() => app.kill());
await waitFor("every app to write", () => apps.every((app) => app.resolvedAfter(0, "transfer")));

const outcomes: Outcome[] = [];
for (const fault of quick ? [QUICK_FAULT] : Array.from({ length: rounds }, () => FAULTS).flat()) {
  const builder = apps[fault.poolerOnly ? 0 : outcomes.length % apps.length]!;
  const outcome = await runRound(cluster, apps, builder, fault).catch((error: unknown) => {
    printCalls(apps);
    throw error;
  });
  outcomes.push(outcome);
  printOutcome(outcome);
}

for (const app of apps) app.order("stop");
await waitFor("the last writes to end", () => apps.every(({ idle }) => idle));
const db = await open(cluster.primary.url);
const last = await db.lastChangeOffset();
await waitFor("every follower to reach the end of the log", () =>
  apps.every(({ lastOffset }) => lastOffset >= last),
);
for (const app of apps) app.order("close");
await waitFor("every handle to close", () => apps.every((app) => app.resolvedAfter(0, "close")));

const findings: Findings = {
  ...(await verify(db, apps)),
  "After each fault the index is ready, and check() is clean": outcomes.flatMap(({ fault, indexProblems }) =>
    indexProblems.map((problem) => `${fault}: ${problem}`),
  ),
};
// The quick form runs beside other tests, where a time says more about the machine than about the engine.
if (!quick)
  findings[`Each handle writes again within ${RECOVERY_LIMIT} ms`] = outcomes.flatMap(
    ({ fault, recoveries }) =>
      recoveries
        .filter(({ after }) => after > RECOVERY_LIMIT)
        .map(({ app, after }) => `${fault}: ${app.name} took ${after} ms`),
  );
printCalls(apps);
printFindings(findings);
process.exit(Object.values(findings).some((cases) => cases.length > 0) ? 1 : 0);
