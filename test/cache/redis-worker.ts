/** Increments a card, and checks each cached read against the highest count that any process has seen resolve. */
import assert from "node:assert";
import KeyvRedis, { createClient } from "@keyv/redis";
import { Datastore } from "ancestore";
import Keyv from "keyv";
import { Card } from "./models.js";

const [path, url] = process.argv.slice(2);
const store = new Keyv(new KeyvRedis(url));
const board = await createClient({ url }).connect();
const db = await Datastore.open({ path, models: [Card], cache: { store, timeout: 20_000 } });
const key = Card.key(1);

await board.incr("ready");
while ((await board.get("ready")) !== "2");

let writing = true;
const read = async () => {
  while (writing) {
    const least = (await board.zScore("resolved", "points")) ?? 0;
    assert((await db.get(key))!.points >= least);
  }
};
const readers = [read(), read()];
for (let i = 0; i < 40; i++) {
  const { points } = await db.modify(key, (card) => card.points++);
  await board.sendCommand(["ZADD", "resolved", "GT", `${points}`, "points"]);
  for (let again = 0; again < 3; again++) assert((await db.get(key))!.points >= points);
}
writing = false;
await Promise.all(readers);
console.log(JSON.stringify(db.cacheStats()));
await Promise.all([db.close(), store.disconnect(), board.close()]);
