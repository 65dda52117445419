import { parseArgs } from "node:util";

const MOST_ROUNDS = 20;

const USAGE = `Usage: npm run failover-test -- [options]
  --rounds <n>  How often each fault strikes, from 1 to ${MOST_ROUNDS}. The default is 3.
  --quick       One killed primary, two apps, and no limit on the time to recover.
  --async       An asynchronous standby that lags. The test should then fail.
  --keep        Keeps the servers' logs and data.`;

export interface Arguments {
  readonly rounds: number;
  readonly quick: boolean;
  readonly synchronous: boolean;
  readonly keep: boolean;
}

/** Ends the process if they are wrong. */
export function parseArguments(): Arguments {
  try {
    const flag = { type: "boolean", default: false } as const;
    const { values } = parseArgs({
      options: { rounds: { type: "string", default: "3" }, quick: flag, async: flag, keep: flag },
    });
    const rounds = Number(values.rounds);
    if (!Number.isInteger(rounds) || rounds < 1 || rounds > MOST_ROUNDS)
      throw new Error(`--rounds cannot be ${values.rounds}.`);
    return { rounds, quick: values.quick, synchronous: !values.async, keep: values.keep };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}
