import { prefixRange } from "../../codec/byte-string.js";
import { MIGRATIONS_ROW, TABLE } from "../../codec/row-keys.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Store } from "../../store/store.js";
import { migrationsRecord, recordedMigrations } from "../../store/upkeep/migrations.js";

/**
 * Records the migrations that a file's entities have been through, unless the database has entities of its own, which
 * may still need them.
 */
export async function adoptMigrations(store: Store, names: readonly string[]): Promise<void> {
  if (names.length === 0) return;
  const entities = prefixRange(TABLE.entities);
  while ((await store.latest.scan(entities, { limit: 1 })).length === 0) {
    const [record] = await store.connection.get([MIGRATIONS_ROW]);
    const recorded = await recordedMigrations({ get: async () => [record] });
    const checks = [rangeCheck(entities, []), { key: MIGRATIONS_ROW, prefix: record }];
    const writes = [migrationsRecord([...new Set([...recorded, ...names])])];
    if (!(await store.commitRows({ checks, writes }))) return;
  }
}
