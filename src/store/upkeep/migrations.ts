/** Runs each of a list of steps once in a database's life, however many processes open it at once. */
import { asBuffer } from "../../codec/byte-string.js";
import { label, MIGRATIONS_ROW } from "../../codec/row-keys.js";
import type { Reader, Write } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import { Lease } from "../lease.js";
import type { Store } from "../store.js";

/** How long a process that has died holds up the others, in milliseconds. */
const LEASE_TTL = 5000;

export interface Step {
  readonly name: string;
  run(): unknown;
}

export async function recordedMigrations(reader: Pick<Reader, "get">): Promise<string[]> {
  const [value] = await reader.get([MIGRATIONS_ROW]);
  return value ? (JSON.parse(asBuffer(value).toString()) as string[]) : [];
}

export function migrationsRecord(names: readonly string[]): Write {
  return { key: MIGRATIONS_ROW, value: Buffer.from(JSON.stringify(names)) };
}

export async function pendingOf<S extends Pick<Step, "name">>(
  store: Store,
  steps: readonly S[],
): Promise<S[]> {
  const done = steps.length > 0 ? await recordedMigrations(store.connection) : [];
  return steps.filter(({ name }) => !done.includes(name));
}

/** A process that stalls for so long that another takes over can write no more, and goes back to waiting. */
export async function runMigrations(store: Store, steps: readonly Step[]): Promise<void> {
  while ((await pendingOf(store, steps)).length > 0) {
    const lease = await Lease.take(store, { name: label("migrations"), ttl: LEASE_TTL, patient: true });
    const lost = new DatastoreError(
      "CONFLICT",
      "This process stalled, and another has taken over the migration.",
    );
    store.guard = { check: lease.check, isKnownToFail: () => false, error: () => lost };
    try {
      for (const step of await pendingOf(store, steps)) {
        await step.run();
        const done = [...(await recordedMigrations(store.connection)), step.name];
        if (await store.commitRows({ checks: [lease.check], writes: [migrationsRecord(done)] })) break;
      }
    } catch (error) {
      if (error !== lost) throw error;
    } finally {
      store.guard = undefined;
      await lease.release();
    }
  }
}
