/**
 * Made the fixtures: `npx tsx test/format/make-version-2.ts`. It will not replace them, since the point is to keep
 * reading the old bytes.
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Datastore, memory } from "ancestore";
import { exportFile } from "ancestore/transfer";
import * as v2 from "./version-2.js";

const Order = v2.defineOrder({ rules: true });
await using db = await Datastore.open({
  engine: memory(),
  models: [v2.Customer, Order],
  migrations: [{ name: v2.MIGRATION, run: () => {} }],
});
const cursor = await v2.fill(db, Order);

const directory = mkdtempSync(join(tmpdir(), "ancestore-"));
try {
  await db.backup(directory);
  writeFileSync(v2.DATA, gzipSync(readFileSync(join(directory, "data.mdb"))), { flag: "wx" });
  writeFileSync(v2.CURSOR, `${cursor}\n`);
  await exportFile(db, v2.EXPORT);
} finally {
  rmSync(directory, { recursive: true });
}
