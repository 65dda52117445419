/** Uses each part of ancestore that loads another package or leans on the runtime. It suits either kind of module. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { connect } from "node:http2";
import { Datastore, Id, Key, Kind, memory, Model, Property, type DatastoreOptions } from "ancestore";
import { level } from "ancestore/level";
import { postgres } from "ancestore/postgres";
import { serve } from "ancestore/server";

@Kind("Part")
class Part extends Model {
  @Id(String) name!: string;
  @Property(Number) stock = 0;
  @Property(String, { unique: true }) code!: string;
  @Property(Date) made = new Date(0);
  @Property(Uint8Array) photo = new Uint8Array([1, 2, 3]);
}

/** Rejects if anything is amiss. Without a URL, PostgreSQL is left out. */
export async function tour(postgresUrl?: string): Promise<void> {
  await visit({ engine: memory() });
  await visit({ path: mkdtempSync("lmdb-") });
  await visit({ engine: level({ path: mkdtempSync("level-") }) });
  if (postgresUrl)
    await visit({ engine: postgres({ connectionString: postgresUrl, table: `t${process.pid}` }) });
  await callServer();
}

async function visit(location: DatastoreOptions): Promise<void> {
  const options = { ...location, models: [Part], strictModels: true, cache: true };
  let db = await Datastore.open(options);
  await db.putAll(Array.from({ length: 30 }, (_, n) => Part.of({ name: `p${n}`, code: `c${n}`, stock: n })));
  await assert.rejects(db.create(Part.of({ name: "twin", code: "c1" })), { code: "UNIQUE_VIOLATION" });
  const key = Key.fromUrlsafe(Part.key("p0").urlsafe(), Part);
  await Promise.all(Array.from({ length: 5 }, () => db.modify(key, (part) => void (part.stock += 10))));
  await db.close();

  db = await Datastore.open(options);
  await db.get(key);
  const part = await db.get(key);
  assert(part instanceof Part);
  assert.equal(db.cacheStats().hits, 1);
  assert.equal(part.photo.join(), "1,2,3");
  assert.match(JSON.stringify(part), /"made":"1970-01-01T00:00:00.000Z"/);

  const query = db.query(Part).where("stock", ">=", 27).orderBy("stock", "desc");
  const first = await query.page({ limit: 2 });
  const second = await query.page({ limit: 2, cursor: first.cursor });
  assert.equal([...first.items, ...second.items].map(({ stock }) => stock).join(), "50,29,28,27");
  assert((await db.check()).ok);
  await db.close();
}

/** Begins a transaction over gRPC, by hand, so that the program needs no client package. */
async function callServer(): Promise<void> {
  const db = await Datastore.open({ engine: memory() });
  const server = await serve(db, { port: 0 });
  const session = connect(`http://${server.address}`);
  const call = session.request({
    ":method": "POST",
    ":path": "/google.datastore.v1.Datastore/BeginTransaction",
    "content-type": "application/grpc",
    te: "trailers",
  });
  // A frame of three bytes: field 8, the project, is "p".
  call.end(Buffer.from([0, 0, 0, 0, 3, 0x42, 1, 0x70])).resume();
  const [trailers] = (await once(call, "trailers", { signal: AbortSignal.timeout(30_000) })) as [object];
  assert.equal((trailers as Record<string, string>)["grpc-status"], "0");
  session.close();
  await server.close();
  await db.close();
}
