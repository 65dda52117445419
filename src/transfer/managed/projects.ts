/**
 * Keys between an export and the store. The export's own project and database become the store's. A key of any other
 * goes in the namespace that the server keeps for it, which docs/guides/server.md describes.
 */
import type { Reader } from "../../engine/engine.js";
import type { KeyId, KeyParts } from "../../key/key-parts.js";
import { projectOf } from "../../key/key-parts.js";
import { DEFAULT_APP, Key } from "../../key/key.js";
import { foreignNamespace, foreignPartition, storedHome } from "../../store/projects.js";

type Address = Pick<KeyParts, "app" | "database">;

export function isSameDatabase(a: Address, b: Address): boolean {
  return a.database === b.database && projectOf(a.app) === projectOf(b.app);
}

export function databaseName({ app, database }: Address): string {
  return database ? `${projectOf(app)}/${database}` : projectOf(app);
}

/** @param own The project and the database of the export. */
export function importedKey(parts: KeyParts, own: Address, app: string): Key {
  const isHome = !parts.app || isSameDatabase(parts, own) || isSameDatabase(parts, { app, database: "" });
  const namespace = isHome ? parts.namespace : foreignNamespace({ ...parts, project: projectOf(parts.app) });
  const [[kind, id] = [""], ...rest] = parts.path;
  const ids: KeyId[] = id === undefined ? [] : [id];
  return rest.reduce((key, element) => key.child(...element), Key.of(kind, ...ids, { namespace, app }));
}

export function exportedKey(key: Key, home: string): KeyParts {
  const {
    project: app = home,
    database = "",
    namespace = key.namespace,
  } = foreignPartition(key.namespace) ?? {};
  return { app, database, namespace, path: key.path };
}

/** The database's app, or if that has no name, the project that the server has given the database to. */
export async function homeApp(reader: Reader, app: string): Promise<string> {
  return (app === DEFAULT_APP ? await storedHome(reader) : undefined) ?? app;
}
