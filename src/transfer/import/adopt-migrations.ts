/** An export says which migrations its entities have been through. The database may have run others. */
import { prefixRange } from "../../codec/byte-string.js";
import { MIGRATIONS_ROW, TABLE } from "../../codec/row-keys.js";
import { quote } from "../../describe.js";
import { rangeCheck } from "../../engine/checks.js";
import type { Store } from "../../store/store.js";
import { migrationsRecord, recordedMigrations } from "../../store/upkeep/migrations.js";

const ENTITIES = prefixRange(TABLE.entities);

/** A database with no entities takes the file's list as its own, so that the next open runs just what the file lacks. */
export async function adoptMigrations(store: Store, names: readonly string[]): Promise<void> {
  while (await isEmpty(store)) {
    const [record] = await store.connection.get([MIGRATIONS_ROW]);
    if (!record && names.length === 0) return;
    const checks = [rangeCheck(ENTITIES, []), { key: MIGRATIONS_ROW, prefix: record }];
    if (!(await store.commitRows({ checks, writes: [migrationsRecord(names)] }))) return;
  }
}

/** Says where the file's entities and the database's list will disagree. */
export async function migrationNotes(store: Store, names: readonly string[]): Promise<string[]> {
  const recorded = await recordedMigrations(store.connection);
  const lacking = recorded.filter((name) => !names.includes(name));
  const ahead = names.filter((name) => !recorded.includes(name));
  const note = (migrations: readonly string[], text: string): string[] =>
    migrations.length > 0 ? [`${text}: ${migrations.map((name) => quote(name)).join(", ")}.`] : [];
  if (await isEmpty(store))
    return note(lacking, "These migrations are newer than the export, and will run again at the next open");
  return [
    ...note(lacking, "These migrations have run here, and will never see the export's entities"),
    ...note(ahead, "These migrations have yet to run here, and will see the export's entities a second time"),
  ];
}

async function isEmpty(store: Store): Promise<boolean> {
  return (await store.latest.scan(ENTITIES, { limit: 1 })).length === 0;
}
