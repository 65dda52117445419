/** Commits one row, and is killed the moment that the commit resolves. */
import { lmdb } from "../../../../src/engine/lmdb/index.js";

const connection = await lmdb({ path: process.argv[2]! }).open({ readOnly: false });
await connection.commit({ checks: [], writes: [{ key: "a", value: Buffer.from("from the child") }] });
process.kill(process.pid, "SIGKILL");
