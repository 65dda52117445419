import { EventEmitter, once } from "node:events";
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { run } from "../../src/cli/run.js";
import { Datastore } from "../../src/index.js";
import { exposureWarning } from "../../src/server/transport/exposure.js";
import { serve } from "../../src/server/index.js";
import { temporaryDirectory } from "../support/engines.js";
import { clientOf, CODE, key, start } from "./clients.js";

const A = key("Thing", "a");

test("only an address beyond loopback draws the warning, and the default is loopback", async () => {
  const warnings: string[] = [];
  const { server } = await start({}, { onWarning: (message) => warnings.push(message) });
  expect([server.address, warnings]).toEqual([`127.0.0.1:${server.port}`, []]);
  for (const address of ["127.0.0.2", "::1", "::ffff:127.0.0.1"])
    expect(exposureWarning(address)).toBeUndefined();
  for (const address of ["0.0.0.0", "::", "192.0.2.1"])
    expect(exposureWarning(address)).toMatch(/no authentication/);
});

test("a port in use and a namespace's view are refused", async () => {
  const { db, server } = await start();
  await expect(serve(db, { port: server.port })).rejects.toThrow(/Cannot listen/);
  await expect(serve(db.namespace("acme"), { port: 0 })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("a request over the size limit is refused", async () => {
  const { mutate } = await start({}, { maxRequestBytes: 500 });
  const properties = { text: { stringValue: "x".repeat(600) } };
  await expect(mutate({ upsert: { key: A, properties } })).rejects.toMatchObject({ code: CODE.exhausted });
});

test("a reset empties the database and ends transactions, and over HTTP it must be allowed", async () => {
  const post = async (address: string, headers = {}) =>
    (await fetch(`http://${address}/reset`, { method: "POST", headers })).status;
  expect(await post((await start()).server.address)).toBe(403);

  const { server, call, mutate, read } = await start({}, { allowReset: true });
  await mutate({ upsert: { key: A } });
  const { transaction } = await call("beginTransaction", {});
  expect(await post(server.address, { origin: "http://localhost" })).toBe(403);
  expect(await read(A)).toEqual({});
  expect(await post(server.address)).toBe(200);
  expect(await read(A)).toBeUndefined();
  await expect(call("commit", { transaction })).rejects.toMatchObject({ code: CODE.invalid });
});

test("the command serves a directory until a signal, with a transaction left open", async () => {
  const path = temporaryDirectory();
  const signals = new EventEmitter();
  const stdout = new PassThrough({ encoding: "utf8" });
  const exit = run(["serve", "--db", path, "--port", "0"], {
    stdin: new PassThrough(),
    stdout,
    stderr: new PassThrough(),
    env: {},
    on: (signal, listener) => signals.on(signal, listener),
    off: (signal, listener) => signals.off(signal, listener),
  });
  const [line] = (await once(stdout, "data")) as [string];
  const client = clientOf(/^DATASTORE_EMULATOR_HOST=(127\.0\.0\.1:\d+)\n$/.exec(line)![1]!);
  await client.save({ key: client.key(["Thing", "a"]), data: {} });
  await client.transaction().run();
  signals.emit("SIGTERM");
  expect(await exit).toBe(0);

  await using db = await Datastore.open({ path });
  expect(await db.query("Thing").count()).toBe(1);
});
