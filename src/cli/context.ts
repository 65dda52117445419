import { Datastore } from "../datastore/datastore.js";
import { engineOptions, parseLocation, type Location } from "./arguments/location.js";
import type { Arguments } from "./arguments/parse-arguments.js";
import type { Context, OpenMode } from "./command.js";
import { usageError } from "./exit.js";
import type { Io } from "./terminal/io.js";
import type { Output } from "./terminal/output.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** `end` gives back whatever the command took through the context. */
export function createContext(
  { positionals, options }: Arguments,
  io: Io,
  output: Output,
): { context: Context; end: () => Promise<void> } {
  const { namespace, app } = options;
  const cleanups: (() => unknown)[] = [];

  const location = (text = options.db ?? io.env.ANCESTORE_DB): Location => {
    if (!text) throw usageError("Name a database with --db, or in the variable ANCESTORE_DB.");
    return parseLocation(text, options.table);
  };

  const open = async ({ readOnly = false, create = false, db: text }: OpenMode = {}): Promise<Datastore> => {
    const settings = { ...engineOptions(location(text)), app, sweepEvery: false } as const;
    // Opening to write would create it.
    if (!readOnly && !create) await (await Datastore.open({ ...settings, readOnly: true })).close();
    const db = await Datastore.open({ ...settings, readOnly });
    cleanups.push(() => db.close());
    return namespace === undefined ? db : db.namespace(namespace);
  };

  const interruption = (): AbortSignal => {
    const controller = new AbortController();
    const stop = (): void => {
      for (const signal of SIGNALS) io.off?.(signal, stop);
      controller.abort();
    };
    for (const signal of SIGNALS) io.on?.(signal, stop);
    output.failed.addEventListener("abort", stop);
    cleanups.push(() => (output.failed.removeEventListener("abort", stop), stop()));
    return controller.signal;
  };

  return {
    context: {
      positionals,
      options,
      namespace,
      app,
      io,
      get stdin() {
        return io.stdin;
      },
      location,
      open,
      interruption,
      write: (text) => output.write(text),
      message: (text) => output.message(text),
      progress: (text) => output.progress(text),
    },
    async end() {
      for (const cleanup of cleanups.reverse()) await cleanup();
    },
  };
}
