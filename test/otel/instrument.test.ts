import { SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { Datastore, ExpiresAt, Id, Kind, memory, Model, Property, type DatastoreOptions } from "ancestore";
import { instrument } from "ancestore/otel";
import { expect, onTestFinished, test, vi } from "vitest";
import { runChild } from "../support/child.js";
import { createSdk, inRequest, startSdk } from "./sdk.js";

@Kind()
class User extends Model {
  @Id(String) name!: string;
  @Property(String, { unique: true }) email?: string;
  @Property(Number) visits = 0;
  @ExpiresAt() expires?: Date;
}

const ada = User.key("ada");

async function open(options: DatastoreOptions = {}): Promise<Datastore> {
  const db = await Datastore.open({ engine: memory(), models: [User], sweepEvery: false, ...options });
  onTestFinished(() => db.close());
  return db;
}

async function setUp() {
  const db = await open();
  await db.create(User.of({ name: "ada" }));
  const sdk = startSdk();
  const stop = await instrument();
  onTestFinished(stop);
  return { db, stop, ...sdk };
}

test("an operation is a client span under the caller's, named and described by the conventions", async () => {
  const { db, spans, outline } = await setUp();
  await inRequest(async () => {
    await db.get(ada);
    await db.namespace("acme").query(User).where("visits", ">", 3).limit(5).all();
    await db.stats();
  });

  expect(outline()).toEqual(["request", "  get User", "  query.all User", "  stats"]);
  const [, query, stats] = spans();
  expect(query).toMatchObject({ kind: SpanKind.CLIENT, status: { code: SpanStatusCode.UNSET } });
  expect(query!.attributes).toStrictEqual({
    "db.system.name": "ancestore",
    "db.operation.name": "query.all",
    "db.collection.name": "User",
    "db.namespace": "acme",
    "db.query.text": "SELECT * FROM User WHERE visits > ? LIMIT ?",
  });
  expect(stats!.attributes).toStrictEqual({ "db.system.name": "ancestore", "db.operation.name": "stats" });
});

test("a transaction's span holds each attempt, and each attempt its operations", async () => {
  const { db, spans, outline, histogram } = await setUp();
  let attempts = 0;
  await db.transaction(async (tx) => {
    const user = (await tx.get(ada))!;
    if (attempts++ === 0) await db.put(User.of({ name: "ada", visits: 7 }));
    user.visits++;
    await tx.update(user);
  });

  expect(outline()).toEqual([
    "transaction",
    "  transaction.attempt",
    "    get User",
    "    put User",
    "    update User",
    "  transaction.attempt",
    "    get User",
    "    update User",
  ]);
  expect(spans().find(({ name }) => name === "transaction.attempt")!.kind).toBe(SpanKind.INTERNAL);
  const timed = (await histogram()).dataPoints.map(({ attributes }) => attributes["db.operation.name"]);
  expect(timed).toEqual(["get", "put", "update", "transaction"]);
});

test("operations that overlap keep their own parents", async () => {
  const { db, outline } = await setUp();
  const request = (name: string) => inRequest(() => db.put(User.of({ name })));
  await Promise.all([request("bob"), request("eve")]);
  expect(outline()).toEqual(["request", "  put User", "request", "  put User"]);
});

test("a failure is recorded by its code or its class, and reaches the caller as it was", async () => {
  const { db, spans } = await setUp();
  await expect(db.create(User.of({ name: "ada" }))).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  for (const reason of [new RangeError("no"), "no"])
    await expect(db.transaction(() => Promise.reject(reason))).rejects.toBe(reason);

  const calls = spans().filter(({ kind }) => kind === SpanKind.CLIENT);
  expect(calls.map(({ attributes: all }) => [all["error.type"], all["db.response.status_code"]])).toEqual([
    ["ALREADY_EXISTS", "ALREADY_EXISTS"],
    ["RangeError", undefined],
    ["_OTHER", undefined],
  ]);
  for (const { status } of spans()) expect(status).toEqual({ code: SpanStatusCode.ERROR });
});

test("no key, value or message reaches a span or the histogram", async () => {
  const { db, spans, histogram } = await setUp();
  const secret = "hunter2";
  const calls = [
    () => db.create(User.of({ name: secret, email: secret })),
    () => db.create(User.of({ name: secret })),
    () => db.create(User.of({ name: "bob", email: secret })),
    () => db.put(User.of({ name: "bob", visits: secret as never })),
    () => db.get(secret as never),
    () => db.deleteAll([secret as never]),
    () => db.getBy(User, "email", secret),
    () => db.query(User).ancestor(User.key(secret)).where("email", "in", [secret]).all(),
    () => db.query(User).page({ cursor: secret }),
    () => db.query(User).search(secret),
    () => db.gql`SELECT * FROM User WHERE email = 'hunter2' OR email = ${secret}`,
    () => db.gql`SELECT hunter2 hunter2`,
    () => db.transaction(() => Promise.reject(Object.assign(new Error(secret), { name: secret }))),
  ];
  for (const call of calls) await call().catch(() => {});

  expect(spans().length).toBeGreaterThanOrEqual(calls.length);
  const recorded = spans().map(({ name, attributes, status, events }) => [name, attributes, status, events]);
  expect(JSON.stringify([recorded, await histogram()])).not.toContain(secret);
});

test("the histogram is in seconds, with the conventions' buckets and no query text", async () => {
  const { db, histogram } = await setUp();
  await db.transaction(() => new Promise((resolve) => setTimeout(resolve, 20)));
  for (const visits of [1, 2]) await db.query(User).where("visits", "=", visits).count();
  await db.update(User.of({ name: "bob" })).catch(() => {});

  const { descriptor, dataPoints } = await histogram();
  const [transaction, count, update] = dataPoints;
  expect(descriptor).toMatchObject({ name: "db.client.operation.duration", unit: "s" });
  expect(transaction!.value.buckets.boundaries).toEqual([0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10]);
  expect(transaction!.value.sum).toSatisfy((seconds: number) => seconds > 0.015 && seconds < 15);
  expect(count!.value.count).toBe(2);
  expect(count!.attributes).toStrictEqual({
    "db.system.name": "ancestore",
    "db.operation.name": "query.count",
    "db.collection.name": "User",
  });
  expect(update!.attributes["error.type"]).toBe("NOT_FOUND");
});

test("a background sweep starts a trace of its own, and one that is called does not", async () => {
  const { outline } = await setUp();
  await inRequest(async () => (await open({ sweepEvery: 10 })).sweep());
  await vi.waitFor(() => expect(outline()).toContain("sweep"));
  expect(outline().filter((line) => line !== "sweep")).toEqual(["request", "  sweep"]);
});

test("a watch's first read is its request's, and a later one only links to that", async () => {
  const { db, spans, outline } = await setUp();
  const { next } = await inRequest(async () => {
    const watch = db.watch((db) => db.get(ada));
    await watch.next();
    return { next: watch.next() };
  });
  await db.delete(ada);
  await next;

  expect(outline()).toEqual(["request", "  watch", "    get User", "delete User", "watch", "  get User"]);
  const request = spans().find(({ name }) => name === "request")!;
  expect(spans().at(-1)!.links).toMatchObject([{ context: request.spanContext() }]);
});

test("once stopped, it records nothing", async () => {
  const { db, stop, spans, histogram } = await setUp();
  stop();
  await db.get(ada);
  expect([spans(), await histogram()]).toEqual([[], undefined]);
});

test("an SDK that starts later gets both spans and durations", async () => {
  const db = await open();
  onTestFinished(await instrument());
  await db.has(ada);
  const { outline, histogram } = startSdk();
  await db.get(ada);
  expect(outline()).toEqual(["get User"]);
  expect((await histogram()).dataPoints).toHaveLength(1);
});

test("providers that are given take the place of the global ones", async () => {
  const [db, global, own] = [await open(), startSdk(), createSdk()];
  onTestFinished(await instrument(own.providers));
  await db.get(ada);
  expect([own.outline(), global.outline()]).toEqual([["get User"], []]);
  expect((await own.histogram()).dataPoints).toHaveLength(1);
});

test("without the API, it says what to install", async () => {
  expect(await runChild(new URL("without-api.ts", import.meta.url))).toBe(
    "MISSING_DEPENDENCY: ancestore/otel needs @opentelemetry/api. Run: npm install @opentelemetry/api\n",
  );
});
