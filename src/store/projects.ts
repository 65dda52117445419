/**
 * Where Datastore's projects and databases are stored. Models see the default database of the home project. Every other
 * partition is a namespace, whose name is a stored format that docs/guides/server.md describes.
 */
import { asBuffer } from "../codec/byte-string.js";
import { TABLE } from "../codec/row-keys.js";
import type { Reader } from "../engine/engine.js";

export interface ForeignPartition {
  readonly project: string;
  readonly database: string;
  readonly namespace: string;
}

/** A database whose app has no name belongs to the first project that writes to it. This row says which that was. */
export const HOME_ROW = `${TABLE.meta}project`;

export async function storedHome(reader: Pick<Reader, "get">): Promise<string | undefined> {
  const [stored] = await reader.get([HOME_ROW]);
  return stored && asBuffer(stored).toString();
}

export function foreignNamespace({ project, database, namespace }: ForeignPartition): string {
  return `__datastore/${project}/${database}/${namespace}__`;
}

/** The inverse of `foreignNamespace`. Returns nothing for a namespace of the home project. */
export function foreignPartition(stored: string): ForeignPartition | undefined {
  const [, project, database = "", namespace = ""] =
    /^__datastore\/([^/]+)\/([^/]*)\/(.*)__$/s.exec(stored) ?? [];
  return project === undefined ? undefined : { project, database, namespace };
}
