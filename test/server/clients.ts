import { Datastore as Client, v1 } from "@google-cloud/datastore";
import { credentials } from "@grpc/grpc-js";
import { onTestFinished } from "vitest";
import { Datastore, memory, type DatastoreOptions } from "../../src/index.js";
import { serve, type ServerOptions } from "../../src/server/index.js";

// Otherwise a client looks for a cloud metadata server.
process.env.METADATA_SERVER_DETECTION = "none";

export const PROJECT = "demo";
export const CODE = {
  invalid: 3,
  notFound: 5,
  exists: 6,
  exhausted: 8,
  precondition: 9,
  aborted: 10,
  unimplemented: 12,
};

export type Value = Record<string, unknown>;

// The generated types of requests and replies are too loose to add anything to an assertion.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Reply = any;
type Method =
  | "lookup"
  | "runQuery"
  | "runAggregationQuery"
  | "commit"
  | "beginTransaction"
  | "rollback"
  | "allocateIds"
  | "reserveIds";

export function clientOf(address: string, options: { projectId?: string; databaseId?: string } = {}): Client {
  process.env.DATASTORE_EMULATOR_HOST = address;
  return new Client({ projectId: PROJECT, ...options });
}

/** A database, its server on loopback, and both of Google's clients. All end with the test. */
export async function start(database: DatastoreOptions = {}, options: ServerOptions = {}) {
  const db = await Datastore.open({ ...(database.path ? {} : { engine: memory() }), ...database });
  const server = await serve(db, { port: 0, ...options });
  const client = clientOf(server.address);
  const raw = new v1.DatastoreClient({
    projectId: PROJECT,
    servicePath: "127.0.0.1",
    port: server.port,
    sslCreds: credentials.createInsecure(),
    "grpc.max_receive_message_length": 4 * 1024 * 1024,
  });
  onTestFinished(async () => {
    await raw.close();
    await server.close();
    await db.close();
  });
  const call = async (method: Method, request: object): Promise<Reply> =>
    (await (raw[method] as (request: object) => Promise<Reply[]>)({ projectId: PROJECT, ...request }))[0];
  const mutate = async (...mutations: object[]): Promise<Reply[]> =>
    (await call("commit", { mode: "NON_TRANSACTIONAL", mutations })).mutationResults;
  const read = async (key: object): Promise<Reply> =>
    (await call("lookup", { keys: [key] })).found[0]?.entity.properties;
  return { db, server, client, call, mutate, read };
}

export function key(kind: string, name?: string) {
  return { path: [{ kind, name }] };
}

export function integers(...numbers: number[]): Value {
  return { arrayValue: { values: numbers.map((integerValue) => ({ integerValue })) } };
}
