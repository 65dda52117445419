/** Run under a limit on file size. Sends one commit that cannot fit, among others that can. */
import { lmdb } from "../../../../src/engine/lmdb/index.js";

const connection = await lmdb({ path: process.argv[2]! }).open({ readOnly: false });
const put = (key: string, size: number) =>
  connection
    .commit({
      checks: [{ key, prefix: undefined }],
      writes: [{ key, value: Buffer.alloc(size, 1) }],
      append: { log: "log", values: [Buffer.from(key)] },
    })
    .then(
      (failed) => (failed ? "conflict" : "written"),
      (error) => error.code,
    );
const outcomes = await Promise.all([put("a", 10), put("b", 16_000_000), put("c", 10)]);
outcomes.push(await put("d", 10));
await connection.close();
console.log(JSON.stringify(outcomes));
