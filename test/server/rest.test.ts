import { request } from "node:http";
import { gzipSync } from "node:zlib";
import { v1 } from "@google-cloud/datastore";
import protos from "@google-cloud/datastore/build/protos/protos.js";
import protobuf from "protobufjs";
import { describe, expect, test } from "vitest";
import type { ServerOptions } from "../../src/server/index.js";
import { serve } from "../../src/server/index.js";
import { CODE, key, PROJECT, start } from "./clients.js";

const { CommitRequest, CommitResponse, LookupRequest, LookupResponse } = protos.google.datastore.v1;
const Status = protobuf
  .parse("message Status { optional int32 code = 1; optional string message = 2; }")
  .root.lookupType("Status");

const A = key("Thing", "a");
const PROTOBUF = { "content-type": "application/x-protobuf" };

const insert = (properties = {}) => ({
  mode: "NON_TRANSACTIONAL" as const,
  mutations: [{ insert: { key: A, properties } }],
});

async function startRest(options: ServerOptions = {}) {
  const rig = await start({}, options);
  const post = (method: string, body: string | Uint8Array, headers = {}) =>
    fetch(`http://${rig.server.address}/v1/projects/${PROJECT}:${method}`, { method: "POST", body, headers });
  const json = async (method: string, body: object) => (await post(method, JSON.stringify(body))).json();
  return { ...rig, post, json };
}

/** `fetch` will not send a Host of the caller's choosing. */
function statusAs(host: string, port: number, path = `/v1/projects/${PROJECT}:beginTransaction`) {
  return new Promise((resolve, reject) =>
    request({ host: "127.0.0.1", port, path, method: "POST", headers: { host }, agent: false }, (response) =>
      resolve(response.resume().statusCode),
    )
      .on("error", reject)
      .end(),
  );
}

describe("JSON", () => {
  test("every type of value comes back as it was sent, and gRPC and the library see it", async () => {
    const { json, read, db } = await startRest();
    const properties = {
      nothing: { nullValue: null },
      no: { booleanValue: false },
      zero: { integerValue: "0" },
      large: { integerValue: "9223372036854775807" },
      whole: { doubleValue: 3 },
      nan: { doubleValue: "NaN" },
      at: { timestampValue: "2024-02-29T12:00:00.000001Z" },
      text: { stringValue: "é🙂", excludeFromIndexes: true },
      bytes: { blobValue: "AP8=" },
      place: { geoPointValue: { latitude: 1.5, longitude: -2 } },
      other: { keyValue: { partitionId: { projectId: PROJECT }, path: [{ kind: "Thing", id: "7" }] } },
      list: { arrayValue: { values: [{ stringValue: "" }] } },
      empty: { arrayValue: {} },
      inner: { entityValue: { properties: { n: { integerValue: "1" } } } },
    };
    await json("commit", insert(properties));
    expect(await json("lookup", { keys: [A] })).toHaveProperty("found.0.entity.properties", properties);
    expect((await read(A)).large.integerValue).toBe("9223372036854775807");
    expect(await db.query("Thing").count()).toBe(1);
  });

  test("a transaction that began over REST commits over gRPC", async () => {
    const { json, call, read } = await startRest();
    const { transaction } = (await json("beginTransaction", {})) as { transaction: string };
    await call("commit", {
      transaction: Buffer.from(transaction, "base64"),
      mutations: [{ upsert: { key: A } }],
    });
    expect(await read(A)).toEqual({});
  });

  test("field names may be in snake case", async () => {
    const { json } = await startRest();
    await json("commit", insert());
    const reply = await json("runQuery", { gql_query: { query_string: "SELECT __key__ FROM Thing" } });
    expect(reply).toMatchObject({ batch: { entityResultType: "KEY_ONLY", entityResults: [{}] } });
  });

  test.each([
    ["commit", JSON.stringify(insert()), 409, "ALREADY_EXISTS"],
    ["commit", "{", 400, "INVALID_ARGUMENT"],
    ["commit", "[]", 400, "INVALID_ARGUMENT"],
    ["commit", Uint8Array.of(0xff), 400, "INVALID_ARGUMENT"],
    ["lookup", '{"kees":[]}', 400, "INVALID_ARGUMENT"],
    ["lookup", '{"keys":[{"path":[{"kind":"A","id":"1.5"}]}]}', 400, "INVALID_ARGUMENT"],
    ["lookup", " ".repeat(2000), 429, "RESOURCE_EXHAUSTED"],
    ["export", "{}", 501, "UNIMPLEMENTED"],
    ["constructor", "{}", 501, "UNIMPLEMENTED"],
  ])(
    "%s with a bad body (%#) is refused in Google's form, and the next call works",
    async (method, body, code, status) => {
      const { json, post } = await startRest({ maxRequestBytes: 1000 });
      await json("commit", insert());
      const response = await post(method, body);
      expect(response.status).toBe(code);
      expect(await response.json()).toEqual({ error: { code, status, message: expect.any(String) } });
      expect(await json("lookup", { keys: [A] })).toMatchObject({ found: [{}] });
    },
  );

  test("a body may be compressed, and the limit counts what it expands to", async () => {
    const { post } = await startRest({ maxRequestBytes: 1000 });
    const gzip = { "content-encoding": "gzip" };
    expect((await post("commit", gzipSync(JSON.stringify(insert())), gzip)).status).toBe(200);
    expect((await post("commit", gzipSync(" ".repeat(5000)), gzip)).status).toBe(429);
    expect((await post("commit", "{}", gzip)).status).toBe(400);
  });

  test("Google's Node client works in its REST mode", async () => {
    const { server } = await start();
    const client = new v1.DatastoreClient({
      fallback: true,
      protocol: "http",
      apiEndpoint: "127.0.0.1",
      port: server.port,
      projectId: PROJECT,
      // With no such stand-in it would look for credentials.
      authClient: { getRequestHeaders: () => new Headers(), fetch } as never,
    });
    await client.commit({ projectId: PROJECT, ...insert({ n: { integerValue: 5 } }) });
    const [{ found }] = await client.lookup({ projectId: PROJECT, keys: [A] });
    expect(found![0]!.entity!.properties!.n!.integerValue).toBe("5");
    await expect(client.commit({ projectId: PROJECT, ...insert() })).rejects.toMatchObject({
      code: CODE.exists,
    });
  });
});

describe("protobuf", () => {
  test("a reply is a message, and so is an error", async () => {
    const { post } = await startRest();
    const bytesOf = async (response: Response) => new Uint8Array(await response.arrayBuffer());
    const commit = CommitRequest.encode(
      CommitRequest.fromObject(insert({ n: { integerValue: 5 } })),
    ).finish();
    const committed = await post("commit", commit, PROTOBUF);
    expect(committed.headers.get("content-type")).toBe("application/x-protobuf");
    expect(CommitResponse.decode(await bytesOf(committed)).mutationResults).toHaveLength(1);

    const looked = await post("lookup", LookupRequest.encode({ keys: [A] }).finish(), PROTOBUF);
    const { found } = LookupResponse.decode(await bytesOf(looked));
    expect(String(found[0]!.entity!.properties!.n!.integerValue)).toBe("5");

    for (const [body, status, code] of [
      [commit, 409, CODE.exists],
      [commit.subarray(0, -3), 400, CODE.invalid],
    ] as const) {
      const refused = await post("commit", body, PROTOBUF);
      expect([refused.status, refused.headers.get("content-type")]).toEqual([
        status,
        "application/x-protobuf",
      ]);
      expect(Status.decode(await bytesOf(refused))).toMatchObject({ code, message: expect.any(String) });
    }
  });
});

describe("web pages", () => {
  test.each(["https://example.com", "http://localhost:5173", "null"])(
    "one at %s cannot write",
    async (origin) => {
      const { post, read } = await startRest();
      const response = await post("commit", JSON.stringify(insert()), { origin });
      expect([response.status, response.headers.get("access-control-allow-origin")]).toEqual([403, null]);
      expect(await read(A)).toBeUndefined();
    },
  );

  test("one that is allowed passes its preflight and reads the reply", async () => {
    const origin = "http://localhost:5173";
    const { post, server } = await startRest({ allowOrigins: [`${origin}/`] });
    const preflight = await fetch(`http://${server.address}/v1/projects/${PROJECT}:commit`, {
      method: "OPTIONS",
      headers: { origin, "access-control-request-headers": "content-type" },
    });
    for (const response of [preflight, await post("commit", JSON.stringify(insert()), { origin })])
      expect([response.status, response.headers.get("access-control-allow-origin")]).toEqual([200, origin]);
    expect((await post("lookup", "{}", { origin: "http://localhost:5174" })).status).toBe(403);
  });

  test("on loopback, a host name must be local or allowed", async () => {
    const { server } = await start({}, { allowHosts: ["Datastore.test"], allowReset: true });
    for (const host of ["localhost:8081", "LOCALHOST", "127.0.0.1:1", "[::1]:8081", "datastore.test:8081"])
      expect(await statusAs(host, server.port), host).toBe(200);
    for (const host of ["example.com", "localhost.example.com", "127.0.0.1.example.com:8081"])
      expect(await statusAs(host, server.port), host).toBe(403);
    expect(await statusAs("example.com", server.port, "/reset")).toBe(403);
  });

  test("an origin with a path and a host with a port are refused as options", async () => {
    const { db } = await start();
    for (const options of [
      { allowOrigins: ["http://a.test/app"] },
      { allowOrigins: ["*"] },
      { allowHosts: ["a:1"] },
    ])
      await expect(serve(db, { port: 0, ...options })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });
});

describe("the emulator's controls", () => {
  const control = async (address: string, path: string) =>
    (await fetch(`http://${address}${path}`, { method: "POST" })).status;

  test("they must be allowed", async () => {
    const { server, mutate } = await start();
    for (const path of ["/shutdown", "/persist"]) expect(await control(server.address, path)).toBe(403);
    expect(await mutate({ upsert: { key: A } })).toHaveLength(1);
  });

  test("/shutdown answers, stops the server, and leaves the database open", async () => {
    const { server, db } = await start({}, { allowReset: true });
    expect(await control(server.address, "/persist")).toBe(200);
    expect(await control(server.address, "/shutdown")).toBe(200);
    await server.closed;
    expect(await db.query("Thing").count()).toBe(0);
  });
});
