import { Datastore, Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../src/codec/row-keys.js";
import { flipped, tap } from "../store/upkeep/rows.js";
import { temporaryDirectory } from "../support/engines.js";
import { CODE, key, start } from "./clients.js";

const A = key("Thing", "a");
const kind = [{ name: "Thing" }];
const saying = (text: string) => ({ details: expect.stringContaining(text) });

test("an insert over an entity advises an upsert, in a transaction too", async () => {
  const { call, mutate } = await start();
  const mutations = [{ insert: { key: A } }];
  await mutate(...mutations);
  const refusal = {
    code: CODE.exists,
    details: "/Thing:a already exists, so it cannot be inserted. Send an upsert to replace it.",
  };
  await expect(mutate(...mutations)).rejects.toMatchObject(refusal);
  const { transaction } = await call("beginTransaction", {});
  await expect(call("commit", { mode: "TRANSACTIONAL", transaction, mutations })).rejects.toMatchObject(
    refusal,
  );
});

test("a bad cursor or ancestor is described without the library's methods", async () => {
  const { call } = await start();
  await expect(
    call("runQuery", { query: { kind, startCursor: Buffer.from("junk.") } }),
  ).rejects.toMatchObject(saying("as a query returned it"));
  const value = { keyValue: { ...A, partitionId: { namespaceId: "other" } } };
  const filter = { propertyFilter: { property: { name: "__key__" }, op: "HAS_ANCESTOR", value } };
  await expect(call("runQuery", { query: { kind, filter } })).rejects.toMatchObject({
    code: CODE.invalid,
    details: expect.not.stringContaining("()"),
  });
});

test("a read-only or damaged database is described in terms of the server", async () => {
  const path = temporaryDirectory();
  const raw = tap({ path });
  const db = await Datastore.open({ engine: raw.engine });
  await db.put(new Entity(Key.of("Thing", "a"), { n: 1 }));
  await raw.write(...(await raw.rows(TABLE.entities)).map(flipped));
  await db.close();
  const { mutate, read } = await start({ path, readOnly: true });
  await expect(mutate({ upsert: { key: key("Thing", "b") } })).rejects.toMatchObject(saying("is read-only"));
  await expect(read(A)).rejects.toMatchObject(saying("ancestore check --repair"));
});
