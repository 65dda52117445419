/** Keys between the protocol and the store. */
import { quote } from "../../describe.js";
import type { KeyId } from "../../key/key-parts.js";
import { Key, type KeyOptions } from "../../key/key.js";
import { foreignNamespace, foreignPartition } from "../../store/projects.js";
import type { PartitionId, Request, WireKey } from "./messages.js";
import { invalid } from "./status.js";

const DIMENSION = /^[\w.-]{0,100}$/;
/** A project that is scoped to a domain has a colon. */
const PROJECT = /^[\w.:-]{1,100}$/;

export interface KeyTranslation {
  /** For a key within a value, which may be of any partition. */
  read(key: WireKey): Key;
  write(key: Key): WireKey;
}

export function isReserved(name: string): boolean {
  return /^__.*__$/s.test(name);
}

export function isProjectId(text: unknown): text is string {
  return typeof text === "string" && PROJECT.test(text);
}

/** The project and the database that a request names. */
export function addressOf({ projectId = "", databaseId = "" }: Request): {
  project: string;
  database: string;
} {
  if (!isProjectId(projectId)) throw invalid(`${quote(projectId)} is not a project id.`);
  if (!DIMENSION.test(databaseId))
    throw invalid(`${quote(databaseId)} is not a database id. The default database has the empty one.`);
  return { project: projectId, database: databaseId };
}

/** The partitions as one request sees them. */
export class Partitions implements KeyTranslation {
  constructor(
    readonly project: string,
    readonly database: string,
    private readonly home: string,
    readonly app: string,
  ) {}

  /** The store's namespace for a partition, which must be in the request's own database. */
  namespaceOf({ projectId, databaseId, namespaceId = "" }: PartitionId = {}): string {
    if ((projectId || this.project) !== this.project || (databaseId || this.database) !== this.database)
      throw invalid("The project or the database of a partition differs from that of the request.");
    if (!DIMENSION.test(namespaceId))
      throw invalid(
        `The namespace ${quote(namespaceId)} must be at most 100 letters, digits, ".", "-" and "_".`,
      );
    return this.#stored(this.project, this.database, namespaceId);
  }

  /** The inverse of `namespaceOf`, for a namespace of any partition. */
  partitionOf(stored: string): Required<PartitionId> {
    const { project, database, namespace } = foreignPartition(stored) ?? {
      project: this.home,
      database: "",
      namespace: stored,
    };
    return { projectId: project, databaseId: database, namespaceId: namespace };
  }

  entityKey(key: WireKey | undefined): Key {
    return readKey(key ?? {}, { namespace: this.namespaceOf(key?.partitionId), app: this.app });
  }

  writableKey(wire: WireKey | undefined): Key {
    const key = this.entityKey(wire);
    const names = [wire?.partitionId?.namespaceId, ...key.path.flat()];
    const reserved = names.find((name) => typeof name === "string" && isReserved(name));
    if (reserved) throw invalid(`${quote(String(reserved))} is reserved, so the key is read-only.`);
    return key;
  }

  read(key: WireKey): Key {
    const { projectId, databaseId, namespaceId = "" } = key.partitionId ?? {};
    const { project, database } = addressOf({
      projectId: projectId || this.project,
      databaseId: databaseId || (projectId ? "" : this.database),
    });
    // Models can refer to namespaces that Datastore would not allow, and a client must be able to write those back.
    if (foreignPartition(namespaceId)) throw invalid(`The namespace ${quote(namespaceId)} is reserved.`);
    return readKey(key, { namespace: this.#stored(project, database, namespaceId), app: this.app });
  }

  write(key: Key): WireKey {
    return writeKey(key, this.partitionOf(key.namespace));
  }

  #stored(project: string, database: string, namespace: string): string {
    return project === this.home && database === ""
      ? namespace
      : foreignNamespace({ project, database, namespace });
  }
}

export function readKey({ path = [] }: WireKey, options: KeyOptions): Key {
  let key: Key | undefined;
  for (const { kind = "", id, name } of path) {
    const given: KeyId | undefined = name ?? (id === undefined ? undefined : BigInt(id));
    key = key
      ? key.child(kind, given)
      : given === undefined
        ? Key.of(kind, options)
        : Key.of(kind, given, options);
  }
  if (!key) throw invalid("A key needs a path.");
  return key;
}

export function writeKey(key: Key, { projectId, databaseId, namespaceId }: PartitionId): WireKey {
  return {
    partitionId: { projectId, databaseId: databaseId || undefined, namespaceId: namespaceId || undefined },
    path: key.path.map(([kind, id]) =>
      typeof id === "string" ? { kind, name: id } : { kind, id: id?.toString() },
    ),
  };
}

export function complete(key: Key): Key {
  if (!key.isComplete)
    throw invalid(`The key of kind ${quote(key.kind)} is incomplete: it needs an id or a name.`);
  return key;
}
