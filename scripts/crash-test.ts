/** Kills a writing process at random moments, and verifies the database each time. Arguments: [rounds] [engine]. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bundleWorker, Victim, type Round } from "./crash-round.js";
import { activitiesOn, ENGINES } from "./crash-workload.js";

const ROUNDS_PER_DATABASE = 50;
const LONGEST_DELAY = 200;

const rounds = Number(process.argv[2] ?? 500);
const engine = ENGINES.find((name) => name === (process.argv[3] ?? "lmdb"));
if (!Number.isInteger(rounds) || rounds < 1 || !engine) {
  console.error(`Usage: npm run crash-test -- [rounds] [${ENGINES.join(" | ")}]`);
  process.exit(2);
}

const directory = mkdtempSync(join(tmpdir(), "ancestore-crash-"));
const worker = bundleWorker(directory);
const activities = activitiesOn(engine);
const totals: Record<string, number> = {};
const started = Date.now();

for (let done = 0; done < rounds;) {
  const victim = await Victim.create(worker, engine, join(directory, `from-round-${done + 1}`));
  do {
    const round: Round = {
      activity: activities[done % activities.length]!,
      delay: Math.random() * LONGEST_DELAY,
      after: Math.random() < 0.25 ? "start" : "first acknowledgement",
      bystander: Math.random() < 0.5,
      rival: Math.random() < 0.5,
    };
    await victim.survive(round).catch((error: unknown) => {
      console.error(`Round ${done + 1} failed. Its database is kept in ${victim.path}.`, round, error);
      process.exit(1);
    });
  } while (++done < rounds && done % ROUNDS_PER_DATABASE !== 0);
  for (const name of victim.acknowledged.flatMap(Object.keys)) totals[name] = (totals[name] ?? 0) + 1;
  rmSync(victim.path, { recursive: true });
  console.log(`${done} of ${rounds} kills survived`);
}

rmSync(directory, { recursive: true });
console.log(
  `No failure on ${engine}, in ${Math.round((Date.now() - started) / 1000)} s. Acknowledged:`,
  totals,
);
