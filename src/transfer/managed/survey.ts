/** The first reading of a managed export. It proves the files whole, and finds what only the whole can tell. */
import type { KeyParts } from "../../key/key-parts.js";
import { badFile, Faults } from "../faults.js";
import { damaged } from "./log/read-log.js";
import type { Folder, ManagedExport } from "./managed-export.js";
import { MEANING } from "./proto/entity-proto.js";
import { readEntity } from "./proto/read-entity.js";

export interface Survey {
  /** It names the export's project and database. */
  readonly firstKey: KeyParts | undefined;
  /** By kind, the highest id that a counter could reach. */
  readonly lastIds: ReadonlyMap<string, number>;
  /** It holds what Firestore does not write: an indexed value, a namespace or a numeric id. */
  readonly isDatastore: boolean;
}

/** Datastore scatters its automatic ids from here up. Counting never gets here, and a jump would leave few ids. */
const SCATTERED_IDS = 2 ** 52;

export async function survey(
  files: ManagedExport,
  folders: readonly Folder[],
  onRead: (entities: number) => void,
): Promise<Survey> {
  const lastIds = new Map<string, number>();
  // The dry run will report a record that is not an entity.
  const ignored = new Faults();
  let firstKey: KeyParts | undefined;
  let isDatastore = false;
  const note = (bytes: Buffer): void => {
    const { key, properties } = readEntity(bytes, { keyOnly: isDatastore });
    firstKey ??= key;
    // Firestore too lists an empty array among the indexed values.
    isDatastore ||=
      properties.some(({ excluded, meaning }) => !excluded && meaning !== MEANING.emptyArray) ||
      !!key?.namespace ||
      !!key?.path.some(([, id]) => typeof id === "bigint");
    for (const [kind, id] of key?.path ?? [])
      if (typeof id === "bigint" && id < SCATTERED_IDS && id > (lastIds.get(kind) ?? 0))
        lastIds.set(kind, Number(id));
  };

  let count = 0;
  for (const folder of folders) {
    const before = count;
    for (const shard of folder.shards) {
      for await (const records of files.records(shard)) {
        for (const { bytes } of records) ignored.attempt({ line: ++count }, () => note(bytes));
        onRead(count);
      }
    }
    checkCount(folder, count - before);
  }
  return { firstKey, lastIds, isDatastore };
}

/** Nothing else gives away a shard that was cut between two records. */
function checkCount({ path, entities, shards }: Folder, found: number): void {
  if (entities === undefined || entities === found) return;
  const counts = `The export counts ${entities} entities here, and there are ${found}.`;
  const [only, other] = shards;
  if (only && !other && found < entities)
    throw damaged(only.name, only.size, `The file ends early. ${counts}`);
  throw badFile(
    `${path}: ${counts} A shard that it lists was cut short or replaced. Copy or export it again.`,
  );
}
