import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE = 90_000;

/** Polls until `look` gives something truthy. A throw counts as "not yet". */
export async function waitFor<T>(
  what: string,
  look: () => T | Promise<T>,
  interval: number = 50,
): Promise<NonNullable<T>> {
  const deadline = Date.now() + PATIENCE;
  let cause: unknown;
  while (Date.now() < deadline) {
    try {
      const found = await look();
      if (found) return found;
    } catch (error) {
      cause = error;
    }
    await sleep(interval);
  }
  throw new Error(`Waited ${PATIENCE / 1000} s for ${what}.`, { cause });
}
