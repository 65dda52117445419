import { quote } from "../../describe.js";
import type { KeyParts } from "../../key/key-parts.js";
import { DEFAULT_APP, type Key } from "../../key/key.js";
import { badFile, outsideNamespace } from "../faults.js";
import type { Incoming, IncomingKind, Source } from "../incoming.js";
import type { ImportOptions } from "../options.js";
import type { ManagedExport } from "./managed-export.js";
import { databaseName, importedKey, isSameDatabase } from "./projects.js";
import { readEntity } from "./proto/read-entity.js";
import { survey } from "./survey.js";
import { toStored, type Reading } from "./to-stored.js";
import { LABEL } from "./writer.js";

const FIRESTORE_NOTE =
  "The export marks no value as indexed, which is how Firestore writes one. Its values are indexed here, except for vectors, and text and blobs over 1,500 bytes.";

/** @param app The database's, which keys are given. */
export async function readManaged(
  files: ManagedExport,
  { namespace, onNote, onProgress }: ImportOptions,
  app: string = DEFAULT_APP,
): Promise<Source> {
  const folders = await files.folders();
  const { firstKey, lastIds, isDatastore } = await survey(files, folders, (count) =>
    onProgress?.({ stage: "Reading", entities: count }),
  );
  const isFirestore = !!firstKey && !isDatastore && !folders.some(({ label }) => label === LABEL);
  if (isFirestore) onNote?.(FIRESTORE_NOTE);
  const own = firstKey ?? { app, database: "" };
  const reading: Reading = { isFirestore, keyOf: (parts) => importedKey(parts, own, app) };

  const entityKey = (parts: KeyParts | undefined): Key => {
    if (!parts) throw badFile("The entity has no key.");
    if (!isSameDatabase(parts, own))
      throw badFile(
        `The entity is of ${quote(databaseName(parts))}, and the first one of ${quote(databaseName(own))}.`,
      );
    const key = reading.keyOf(parts);
    if (!key.isComplete) throw badFile(`The key ${key.toString()} has no id.`);
    if (namespace !== undefined && key.namespace !== namespace)
      throw outsideNamespace(key.toString(), namespace);
    return key;
  };

  return {
    kinds: Array.from(lastIds, ([kind, lastId]) => undeclared(kind, lastId)),
    async *entities(faults) {
      let count = 0;
      for (const shard of folders.flatMap(({ shards }) => shards)) {
        for await (const records of files.records(shard)) {
          const entities: Incoming[] = [];
          for (const { offset, bytes } of records) {
            let key: Key | undefined;
            const line = ++count;
            const origin = (): string => `${shard.name}, offset ${offset}${key ? `, ${key.toString()}` : ""}`;
            faults.attempt({ line, origin }, () => {
              const entity = readEntity(bytes);
              key = entityKey(entity.key);
              entities.push({
                line,
                origin,
                key,
                properties: toStored(entity.properties, reading),
                bigintId: false,
              });
            });
          }
          yield entities;
        }
      }
    },
  };
}

function undeclared(kind: string, lastId: number): IncomingKind {
  return {
    kind,
    lastId,
    declared: false,
    indexed: [],
    excluded: [],
    indexes: [],
    references: [],
    searches: [],
    expiresAt: undefined,
  };
}
