import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Datastore } from "../../../datastore/datastore.js";
import { memory } from "../../../engine/memory/index.js";
import { serve } from "../../../server/index.js";
import { parsePort } from "../../arguments/port.js";
import { defineCommand, type OptionValues } from "../../command.js";
import { usageError } from "../../exit.js";
import { entityCount } from "../../terminal/amounts.js";

const OPTIONS = {
  memory: { type: "boolean", description: "Serve an empty database that is not kept" },
  port: { type: "string", value: "PORT", description: "Default: 8081. With 0, any free port" },
  host: { type: "string", value: "HOST", description: "Default: 127.0.0.1" },
  project: {
    type: "string",
    value: "ID",
    description: "The project that models see. Default: --app, or else the first to write",
  },
  import: {
    type: "string",
    value: "DIR",
    description: "First import this export, managed or ancestore's own",
  },
  "index-file": { type: "string", value: "FILE", description: "Build the indexes of this index.yaml" },
  "require-indexes": {
    type: "boolean",
    description: "Refuse a query that Datastore would lack an index for",
  },
  "allow-reset": {
    type: "boolean",
    description: "Answer POST /reset, /shutdown and /persist, as --memory does",
  },
  "allow-origin": { type: "string", value: "URL", multiple: true, description: "Let this web page call it" },
  "allow-host": {
    type: "string",
    value: "NAME",
    multiple: true,
    description: "Answer HTTP by this name too",
  },
  "host-port": { type: "string", value: "HOST:PORT", description: "The emulator's --host and --port" },
  "no-store-on-disk": { type: "boolean", description: "The emulator's --memory" },
  "data-dir": { type: "string", value: "DIR", description: "The emulator's --db" },
  consistency: {
    type: "string",
    value: "0..1",
    description: "Taken from the emulator. Every read is strong",
  },
  "use-firestore-in-datastore-mode": {
    type: "boolean",
    description: "Taken from the emulator. It is always so",
  },
} as const;

type Flags = OptionValues<typeof OPTIONS> & { readonly db?: string };

export default defineCommand({
  summary: "Serve the database to Google's Datastore clients, over gRPC and REST.",
  usage: "[options]",
  details: "When it is ready it prints the variable that clients need. It has no authentication.",
  examples: [
    "ancestore serve --db ./data --port 8081",
    "ancestore serve --memory --project my-app --index-file index.yaml --require-indexes",
    "ancestore serve --memory --import ./export",
  ],
  options: OPTIONS,
  positionals: [0, 0],
  async run({ options, namespace, app, io, open, write, message, progress, interruption }) {
    const flags: Flags = options;
    if (namespace !== undefined) throw usageError("serve takes no --namespace. Clients choose their own.");
    const address = addressOf(flags);
    const inMemory = flags.memory || flags["no-store-on-disk"];
    const directory = flags["data-dir"];
    if (flags.db !== undefined && (inMemory || directory !== undefined))
      throw usageError(`Give --db or ${inMemory ? "--memory" : "--data-dir"}, not both.`);
    if (!inMemory && !(flags.db ?? directory ?? io.env.ANCESTORE_DB))
      throw usageError("Name a database with --db or the variable ANCESTORE_DB, or keep none with --memory.");
    for (const note of emulatorNotes(flags)) message(note);

    const db = await (inMemory
      ? Datastore.open({ engine: memory(), app })
      : open({ create: true, db: directory }));
    try {
      if (flags.import !== undefined) {
        const { importFile } = await import("../../../transfer/import-file.js");
        const { entities } = await importFile(db, flags.import, {
          onNote: message,
          onProgress: ({ stage, entities }) => progress(`${stage} ${entityCount(entities)}...`),
        });
        message(`Imported ${entityCount(entities)}.`);
        if (flags.project === undefined && app === undefined)
          message("They belong to the first project that writes to this database. --project names another.");
      }
      const server = await serve(db, {
        ...address,
        project: flags.project,
        allowReset: inMemory || flags["allow-reset"],
        allowOrigins: flags["allow-origin"],
        allowHosts: flags["allow-host"],
        indexFile: flags["index-file"] ?? inDataDirectory(flags, "index.yaml"),
        requireIndexes: flags["require-indexes"],
        onWarning: message,
      });
      try {
        const stopped = once(interruption(), "abort");
        await write(`DATASTORE_EMULATOR_HOST=${server.address}\n`);
        await Promise.race([stopped, server.closed]);
      } finally {
        await server.close();
      }
    } finally {
      await db.close();
    }
  },
});

function addressOf(flags: Flags): { host: string | undefined; port: number } {
  let { host, port = "8081" } = flags;
  const both = flags["host-port"];
  if (both !== undefined) {
    if (host !== undefined || flags.port !== undefined)
      throw usageError("Give --host-port, or --host and --port.");
    const parts = /^(?:\[(.+)\]|([^:]*))(?::(\d+))?$/.exec(both);
    if (!parts) throw usageError(`--host-port takes HOST:PORT, got "${both}".`);
    [host, port] = [parts[1] ?? (parts[2] || undefined), parts[3] ?? port];
  }
  // Clients differ in the address that they take this name for, and all of them try this one.
  return { host: both !== undefined && host === "localhost" ? undefined : host, port: parsePort(port) };
}

/** Where the emulator's flags promise what does not happen here. */
function* emulatorNotes(flags: Flags): Generator<string> {
  const { consistency = "1" } = flags;
  if (!/^(0?\.\d+|[01](\.0*)?)$/.test(consistency))
    throw usageError(`--consistency takes a number from 0 to 1, got "${consistency}".`);
  if (Number(consistency) < 1)
    yield `--consistency ${consistency} has no effect: every read is strongly consistent.`;
  const old = inDataDirectory(flags, "appengine-generated", "local_db.bin");
  if (old)
    yield `The emulator's own ${old} is not read. Export it with the emulator, and serve that with --import.`;
}

/** A file that the emulator keeps in its directory, if it is there. */
function inDataDirectory({ "data-dir": directory }: Flags, ...path: string[]): string | undefined {
  const file = directory === undefined ? undefined : join(directory, "WEB-INF", ...path);
  return file !== undefined && existsSync(file) ? file : undefined;
}
