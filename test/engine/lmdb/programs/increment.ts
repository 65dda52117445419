/** Adds one to a counter, a given number of times, once a second process is ready to do the same. */
import { setTimeout } from "node:timers/promises";
import { lmdb } from "../../../../src/engine/lmdb/index.js";

const [path = "", name = "", times] = process.argv.slice(2);
const connection = await lmdb({ path }).open({ readOnly: false });
await connection.commit({ checks: [], writes: [{ key: name, value: Buffer.from("ready") }] });
while ((await connection.get(["left", "right"])).includes(undefined)) await setTimeout(2);

for (let done = 0; done < Number(times);) {
  const [before] = await connection.get(["counter"]);
  const value = Buffer.from(String(Number(before?.toString() ?? 0) + 1).padStart(6, "0"));
  const failed = await connection.commit({
    checks: [{ key: "counter", prefix: before }],
    writes: [{ key: "counter", value }],
    append: { log: "log", values: [value] },
  });
  if (!failed) done++;
}
await connection.close();
