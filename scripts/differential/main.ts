/** Gives the same random entities and requests to ancestore's server and to one of Google's emulators. */
import { Datastore, memory } from "../../src/index.js";
import { serve } from "../../src/server/index.js";
import { loadProtocol } from "../../src/server/wire/protocol.js";
import { parseArguments } from "./arguments.js";
import { randomEntities } from "./entities.js";
import { judge, UNEXPLAINED } from "./judge.js";
import { Pair, type Outcome } from "./pair.js";
import { Peer } from "./peer.js";
import { randomProbe } from "./probes.js";
import { Random } from "./random.js";
import { shrink } from "./shrink.js";
import { entityText, probeText } from "./text.js";

const PROBES_PER_ROUND = 200;

const { emulator, seed: firstSeed, rounds, indexFile, keepGoing } = parseArguments();
const protocol = await loadProtocol();
await using db = await Datastore.open({ engine: memory() });
await using server = await serve(db, { port: 0, indexFile, requireIndexes: !!indexFile, onWarning() {} });
using ours = new Peer(server.address, protocol);
using theirs = new Peer(emulator, protocol);
const pair = new Pair(server, ours, theirs);

const counts = new Map<string, number>();
console.log(`Seeds ${firstSeed} to ${firstSeed + rounds - 1}, with ${PROBES_PER_ROUND} probes each.`);
await compare();
for (const [verdict, count] of [...counts].sort(([a], [b]) => a.localeCompare(b)))
  console.log(`${String(count).padStart(7)}  ${verdict}`);
if (counts.has(UNEXPLAINED)) process.exitCode = 1;

async function compare(): Promise<void> {
  for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
    const random = new Random(seed);
    const entities = randomEntities(random);
    for (let i = 0; i < PROBES_PER_ROUND; i++) {
      const outcome = await pair.run(entities, randomProbe(random, entities));
      const verdict = await judge(outcome, pair);
      counts.set(verdict, (counts.get(verdict) ?? 0) + 1);
      if (verdict !== UNEXPLAINED) continue;
      report(
        seed,
        await shrink(pair, outcome, async (smaller) => (await judge(smaller, pair)) === UNEXPLAINED),
      );
      if (!keepGoing) return;
    }
  }
}

function report(seed: number, { entities, probe, ours, theirs }: Outcome): void {
  console.log(`\nA difference, which --seed ${seed} --rounds 1 repeats:\n  ${probeText(probe)}`);
  for (const entity of entities) console.log(`  stored     ${entityText(entity)}`);
  for (const [name, { status, message, rows }] of Object.entries({ ancestore: ours, "emulator ": theirs }))
    console.log(`  ${name}  ${status} ${message}${rows.map((row) => `\n    ${entityText(row)}`).join("")}`);
}
