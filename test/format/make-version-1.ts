/**
 * Made the fixture: `npx tsx test/format/make-version-1.ts`. It will not replace one, since the point is to keep
 * reading the old bytes. A new format gets a fixture of its own.
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Datastore, Entity, memory } from "ancestore";
import { scopeOf } from "../../src/datastore/reads/lookups.js";
import * as v1 from "./version-1.js";

const { Atlas, Book, Serial, book } = v1;

await using db = await Datastore.open({
  engine: memory(),
  models: v1.models,
  clock: () => v1.WRITTEN,
  changes: { retain: { bytes: 1_000_000 } },
});
const [first, , , , last] = await db.createAll([
  Book.of(book(1)),
  Book.of({ ...book(2), until: v1.EXPIRY }),
  Atlas.of({ ...book(3), maps: 12 }),
  Book.of(book(4)),
  Book.of(book(5)),
]);
await db.update(first);
await db.delete(last);
await db.namespace("acme").put(Book.of({ ...book(1), id: 1, blurb: "acme" }));
await db.putAll([Serial.of({ id: 7n }), new Entity(v1.VALUES_KEY, v1.VALUES)]);
await scopeOf(db).database.store.write([
  { key: v1.ANNOTATED_KEY, change: () => ({ properties: v1.ANNOTATED, exact: true }) },
]);
await db.allocateIds(Book, { max: 1000 });
await db.sweep();
const { cursor } = await v1.newestFirst(db).page({ limit: 2 });

const directory = mkdtempSync(join(tmpdir(), "ancestore-"));
try {
  await db.backup(directory);
  writeFileSync(v1.DATA, gzipSync(readFileSync(join(directory, "data.mdb"))), { flag: "wx" });
  writeFileSync(v1.CURSOR, `${cursor}\n`);
} finally {
  rmSync(directory, { recursive: true });
}
