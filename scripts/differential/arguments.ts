import { parseArgs } from "node:util";
import { isLoopback } from "../../src/loopback.js";

const USAGE = `Usage: npm run differential -- --emulator 127.0.0.1:PORT [options]
  --emulator <address>  One of Google's emulators, already running on loopback.
  --seed <n>            The first round's seed. Each later round adds 1. The default is random.
  --rounds <n>          Each has entities and requests of its own. The default is 10.
  --index-file <path>   Compares only which queries need an index. Start the older emulator
                        with --require_indexes and the same file as its --index_file.
  --keep-going          Goes on after a difference that no rule explains.`;

export interface Arguments {
  readonly emulator: string;
  readonly seed: number;
  readonly rounds: number;
  readonly indexFile: string | undefined;
  readonly keepGoing: boolean;
}

/** Ends the process if they are wrong. */
export function parseArguments(): Arguments {
  try {
    const { values } = parseArgs({
      options: {
        emulator: { type: "string" },
        seed: { type: "string", default: String(Math.floor(Math.random() * 1e6)) },
        rounds: { type: "string", default: "10" },
        "index-file": { type: "string" },
        "keep-going": { type: "boolean", default: false },
      },
    });
    return {
      emulator: checkAddress(values.emulator),
      seed: checkCount("--seed", values.seed, 0),
      rounds: checkCount("--rounds", values.rounds, 1),
      indexFile: values["index-file"],
      keepGoing: values["keep-going"],
    };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

/** The run writes and deletes, so it must never reach a real service. A name could resolve to anything. */
function checkAddress(address: string | undefined): string {
  if (address === undefined) throw new Error("--emulator is required.");
  const [, v4, v6, port] = /^(?:([\d.]+)|\[(.+)\]):(\d+)$/.exec(address) ?? [];
  if (isLoopback(v4 ?? v6 ?? "") && Number(port) >= 1 && Number(port) <= 65535) return address;
  throw new Error(`--emulator must be a loopback IP address and a port, not ${address}.`);
}

function checkCount(flag: string, text: string, least: number): number {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`${flag} cannot be ${text}.`);
}
