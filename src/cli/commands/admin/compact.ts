import { Datastore } from "../../../datastore/datastore.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";
import { byteSize } from "../../terminal/amounts.js";

export default defineCommand({
  summary: "Give an LMDB directory's free space back to the disk.",
  usage: "[options]",
  details: "No other process may have the database open. An interruption loses nothing.",
  examples: ["ancestore compact --db ./data"],
  options: {},
  positionals: [0, 0],
  async run({ location, namespace, message, progress }) {
    if (namespace !== undefined) message("compact covers every namespace.");
    const place = location();
    if (place.type !== "lmdb")
      throw usageError("compact is for LMDB. LevelDB and PostgreSQL reclaim space by themselves.");
    progress("Compacting...");
    const { bytesBefore, bytesAfter } = await Datastore.compact(place.path);
    message(`Compacted from ${byteSize(bytesBefore)} to ${byteSize(bytesAfter)}.`);
  },
});
