import { once } from "node:events";
import { startStudio } from "../../../studio/index.js";
import { parsePort } from "../../arguments/port.js";
import { defineCommand } from "../../command.js";

export default defineCommand({
  summary: "Browse, query and edit the database in a browser.",
  usage: "[options]",
  details:
    "It prints an address on 127.0.0.1 that holds a random token. Whoever has the address can use the studio.\n" +
    "It has no models, so its writes run no hooks or validation.",
  examples: ["ancestore studio --db ./data", "ancestore studio --read-only --port 5555"],
  options: {
    port: { type: "string", value: "PORT", description: "Default: any free port" },
    "read-only": { type: "boolean", description: "Refuse every write" },
  },
  positionals: [0, 0],
  async run({ options, open, write, message, interruption }) {
    const [port, readOnly] = [parsePort(options.port ?? "0"), options["read-only"] ?? false];
    const studio = await startStudio(await open({ readOnly }), { port, readOnly });
    try {
      const stopped = once(interruption(), "abort");
      await write(`${studio.url}\n`);
      message("Open that address in a browser. Ctrl-C stops the studio.");
      await stopped;
    } finally {
      await studio.close();
    }
  },
});
