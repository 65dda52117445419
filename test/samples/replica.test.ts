import { join } from "node:path";
import { defineModel, Model } from "ancestore";
import { expect, test } from "vitest";
import { openReplica, positionOf, replicate } from "../../samples/replica/replicate.js";
import { runChild } from "../support/child.js";
import { open, temporaryDirectory } from "../support/engines.js";

class Seat extends Model {
  declare id: number;
  declare guest: string;
}
defineModel(Seat, { id: "id", properties: { guest: { unique: true } } });

test("a replica that restarts after every change ends up equal to its source", async () => {
  const root = temporaryDirectory();
  const [path, copy] = [join(root, "source"), join(root, "copy")];
  await (await open({ path, models: [Seat] })).put(Seat.of({ id: 1, guest: "ada" }));
  const app = await open({ path, models: [Seat], changes: { retain: { bytes: 1e6 } } });
  const source = await open({ path, readOnly: true });
  await (await openReplica(source, copy)).close();

  await app.putAll([Seat.of({ id: 2, guest: "bob" }), Seat.of({ id: 3, guest: "cy" })]);
  await app.putAll([Seat.of({ id: 1, guest: "bob" }), Seat.of({ id: 2, guest: "ada" })]);
  await app.delete(Seat.key(3));
  const applied: string[] = [];
  for (let i = 0; i < 5; i++) {
    await using replica = await openReplica(source, copy);
    for await (const { type, key } of replicate(source, replica)) {
      applied.push(`${type} ${key.id}`);
      break;
    }
  }
  expect(applied).toEqual(["create 2", "create 3", "update 1", "update 2", "delete 3"]);

  const replica = await open({ path: copy });
  expect(await positionOf(replica)).toBe(await source.lastChangeOffset());
  expect(await replica.query("Seat").all()).toEqual(await source.query("Seat").all());
  expect(await replica.check()).toMatchObject({ ok: true, entities: 3 });
});

test("the program's second run resumes where the first stopped", async () => {
  const directory = temporaryDirectory();
  const run = () => runChild(new URL("../../samples/replica/main.ts", import.meta.url), [directory]);
  expect(await run()).toMatch(/after offset 0\.\n1 create[^]*1 in the source, 1 in the replica/);
  expect(await run()).toMatch(/after offset 4\.\n5 create[^]*2 in the source, 2 in the replica/);
});
