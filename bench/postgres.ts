/** ancestore and TypeORM on one PostgreSQL server, and what a cache saves there. */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import KeyvRedis from "@keyv/redis";
import type { Datastore, DatastoreOptions } from "ancestore";
import { postgres } from "ancestore/postgres";
import Keyv from "keyv";
import { DataSource } from "typeorm";
import { hasPostgres, startPostgres } from "../test/support/postgres.js";
import { checkAgreement, digestContents } from "./agreement.js";
import { ancestoreClient, openDatastore } from "./ancestore-client.js";
import { measure } from "./compare.js";
import { chosen, type Options } from "./options.js";
import { startRedis } from "./redis-server.js";
import { comparisonTable, type Row } from "./table.js";
import { entities, typeormClient } from "./typeorm-client.js";
import { CONCURRENT_GETS, INSERT, REPEATED_GETS, WORKLOADS } from "./workloads.js";

/** Registers a step of the clean-up. The steps run in reverse. */
type Defer = (step: () => unknown) => void;
type Open = (options?: DatastoreOptions) => Promise<Datastore>;

const READS = { get: WORKLOADS.get!, gets: CONCURRENT_GETS, top: WORKLOADS.top! };

export const POSTGRES_ROWS: readonly string[] = ["insert", ...Object.keys(READS), "cache"];

/** As sqlite-schema.ts. SQLite ends every index with the id, which the top 20 needs for its ties. */
const postsTable = (posts: string): string => `
  CREATE TABLE ${posts} (
    id integer PRIMARY KEY,
    author text NOT NULL,
    status text NOT NULL,
    score integer NOT NULL,
    title text NOT NULL,
    body text NOT NULL,
    "createdAt" bigint NOT NULL
  );
  CREATE INDEX ON ${posts} (author);
  CREATE INDEX ON ${posts} (status);
  CREATE INDEX ON ${posts} (score);
  CREATE INDEX ON ${posts} (status, score, id);
`;

export async function measureOnPostgres(options: Options): Promise<string[]> {
  const steps: (() => unknown)[] = [];
  const defer: Defer = (step) => steps.unshift(step);
  try {
    return await measureAt(process.env.BENCH_POSTGRES_URL || (await throwawayServer(defer)), defer, options);
  } finally {
    for (const step of steps) await Promise.resolve().then(step).catch(console.error);
  }
}

async function throwawayServer(defer: Defer): Promise<string> {
  if (!hasPostgres) throw new Error("PostgreSQL is not installed. Install it, or set BENCH_POSTGRES_URL.");
  const server = await startPostgres();
  defer(() => server.stop());
  return server.url;
}

async function measureAt(url: string, defer: Defer, options: Options): Promise<string[]> {
  const schema = `bench_${randomBytes(6).toString("hex")}`;
  const source = await new DataSource({
    type: "postgres",
    url,
    schema,
    entities,
    parseInt8: true,
  }).initialize();
  defer(() => source.destroy());
  await source.query(`CREATE SCHEMA ${schema}; ${postsTable(`${schema}.posts`)}`);
  defer(() => source.query(`DROP SCHEMA ${schema} CASCADE`));
  const open: Open = async (more) => {
    const engine = postgres({ connectionString: url, table: `${schema}.ancestore` });
    const db = await openDatastore({ ...more, engine });
    defer(() => db.close());
    return db;
  };

  const clients = new Map([
    ["ancestore", ancestoreClient(await open())],
    ["typeorm", typeormClient(source)],
  ]);
  const wanted = chosen(options, POSTGRES_ROWS);
  const load = await measure(INSERT, clients, options);
  const rows: Row[] = wanted.includes("insert") ? [load] : [];
  await source.query(`ANALYZE ${schema}.posts, ${schema}.ancestore`);
  for (const [name, workload] of Object.entries(READS))
    if (wanted.includes(name)) rows.push(await measure(workload, clients, options));
  await checkAgreement("what is stored", clients, (client) => digestContents(client, options.entities));

  return [
    ...(rows.length > 0 ? [comparisonTable([...clients.keys()], rows)] : []),
    ...(wanted.includes("cache") ? [await measureCaches(open, defer, options)] : []),
  ];
}

async function measureCaches(open: Open, defer: Defer, options: Options): Promise<string> {
  const ttl = 3_600_000;
  const handles = new Map([["cache: true", await open({ cache: { ttl } })]]);
  const redis = await startRedis();
  if (redis) {
    defer(() => redis.stop());
    const store = new Keyv(new KeyvRedis(redis.url));
    defer(() => store.disconnect());
    handles.set("Redis", await open({ cache: { store, ttl } }));
  } else console.error("Leaving Redis out, because redis-server is not installed.");
  handles.set("no cache", await open());

  const clients = new Map(Array.from(handles, ([name, db]) => [name, ancestoreClient(db)]));
  const row = await measure(REPEATED_GETS, clients, options);
  const distinct = new Set(REPEATED_GETS.inputs(0, options)).size;
  for (const [name, db] of handles) {
    const { misses, errors } = db.cacheStats();
    assert(misses <= distinct && errors === 0, `${name} missed a post that it had read before.`);
  }
  return comparisonTable([...clients.keys()], [row]);
}
