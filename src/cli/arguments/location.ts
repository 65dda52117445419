/** From what a person types for a database to its engine. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { DatastoreOptions } from "../../datastore/datastore.js";
import { level } from "../../engine/level/index.js";
import { postgres } from "../../engine/postgres/index.js";
import { usageError } from "../exit.js";

export type Location =
  | { readonly type: "lmdb" | "level"; readonly path: string }
  | { readonly type: "postgres"; readonly url: string; readonly table: string | undefined };

const LEVEL_PREFIX = "level:";

/** A PostgreSQL URL or a directory. A directory is LevelDB's if it looks so, or is written `level:DIR`. */
export function parseLocation(text: string, table: string | undefined): Location {
  if (/^postgres(ql)?:\/\//i.test(text)) return { type: "postgres", url: text, table };
  // A mistyped URL must not become a directory that has a password in its name.
  if (/^postgres(ql)?:|^(?!level:)[\w+.:-]{2,}:\/\/|\bpassword=/i.test(text))
    throw usageError("A database is a directory, or a URL that starts with postgres:// or postgresql://.");
  if (table !== undefined) throw usageError("A table can be named only for a PostgreSQL URL.");
  if (text.startsWith(LEVEL_PREFIX)) return { type: "level", path: text.slice(LEVEL_PREFIX.length) };
  const isLevel = existsSync(join(text, "CURRENT")) && !existsSync(join(text, "data.mdb"));
  return { type: isLevel ? "level" : "lmdb", path: text };
}

export function engineOptions(location: Location): Pick<DatastoreOptions, "path" | "engine"> {
  if (location.type === "postgres")
    return { engine: postgres({ connectionString: location.url, table: location.table }) };
  const { type, path } = location;
  return type === "level" ? { engine: level({ path }) } : { path };
}
