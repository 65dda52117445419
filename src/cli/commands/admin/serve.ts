import { once } from "node:events";
import { Datastore } from "../../../datastore/datastore.js";
import { memory } from "../../../engine/memory/index.js";
import { serve } from "../../../server/index.js";
import { defineCommand } from "../../command.js";
import { usageError } from "../../exit.js";

export default defineCommand({
  summary: "Serve the database to Google's Datastore clients, over gRPC.",
  usage: "[options]",
  details: "When it is ready it prints the variable that clients need. It has no authentication.",
  examples: ["ancestore serve --db ./data --port 8081", "ancestore serve --memory --project my-app"],
  options: {
    memory: { type: "boolean", description: "Serve an empty database that is not kept" },
    port: { type: "string", value: "PORT", description: "Default: 8081. With 0, any free port" },
    host: { type: "string", value: "HOST", description: "Default: 127.0.0.1" },
    project: {
      type: "string",
      value: "ID",
      description: "The project that models see. Default: --app, or else the first to write",
    },
    "allow-reset": { type: "boolean", description: "Let POST /reset delete every entity, as --memory does" },
  },
  positionals: [0, 0],
  async run({ options, namespace, app, open, write, message, interruption }) {
    const { host, project, port = "8081" } = options;
    if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535)
      throw usageError(`--port takes a number up to 65535, got "${port}".`);
    if (namespace !== undefined) throw usageError("serve takes no --namespace. Clients choose their own.");
    if (options.memory && "db" in options && options.db !== undefined)
      throw usageError("Give --db or --memory, not both.");

    const stopped = once(interruption(), "abort");
    const db = await (options.memory ? Datastore.open({ engine: memory(), app }) : open({ create: true }));
    try {
      const allowReset = options.memory || options["allow-reset"];
      const server = await serve(db, { host, port: Number(port), project, allowReset, onWarning: message });
      try {
        await write(`DATASTORE_EMULATOR_HOST=${server.address}\n`);
        await stopped;
      } finally {
        await server.close();
      }
    } finally {
      await db.close();
    }
  },
});
