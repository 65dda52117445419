import { times } from "./data.js";

/** Calls `run` on each input, with `concurrency` calls in flight, and returns the seconds that took. */
export async function time<T>(
  inputs: readonly T[],
  run: (input: T) => unknown,
  concurrency = 1,
): Promise<number> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < inputs.length) {
      const result = run(inputs[next++]!);
      if (result instanceof Promise) await result;
    }
  };
  const start = performance.now();
  await Promise.all(times(concurrency, worker));
  return (performance.now() - start) / 1000;
}

/**
 * Measures every subject in each round, and returns each one's median. Round 0 warms up and does not count.
 * The subjects take turns to go first, so that a drift in the machine's speed falls on them all.
 */
export async function interleave<T>(
  subjects: readonly T[],
  rounds: number,
  measure: (subject: T, round: number) => number | Promise<number>,
): Promise<number[]> {
  const samples = subjects.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (round + turn) % subjects.length;
      const sample = await measure(subjects[index]!, round);
      if (round > 0) samples[index]!.push(sample);
    }
  }
  return samples.map(median);
}

function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}
