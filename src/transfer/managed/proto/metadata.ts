/** The two messages that list an export's files: the overall one names folders, and each folder's names its shards. */
import protobuf from "protobufjs/minimal.js";
import { delimited, readBytes, readInt64, readMessage, readText, varint } from "./wire.js";

export interface FolderEntry {
  /** Of the folder's own metadata, from the export's directory. */
  readonly path: string;
  readonly entities: number | undefined;
}

export interface FolderMetadata {
  /** What the writer called the export. */
  readonly label: string;
  readonly shards: readonly string[];
}

/** The first record of the overall metadata. The list of folders is the second. */
export const VERSION_RECORD = Buffer.from("3");

const OVERALL = { folder: delimited(1) };
const ENTRY = { format: delimited(1), path: delimited(2), entities: varint(3), bytes: varint(4) };
/** As both of Google's emulators write it. */
const ENTRY_FORMAT = Uint8Array.of(varint(1), 2, varint(3), 3);

const FOLDER = { about: delimited(1), kind: delimited(2) };
const ABOUT = { label: delimited(1), started: varint(2), ended: varint(3) };
const KIND = { name: delimited(1), shard: delimited(2) };

export function readOverall(bytes: Buffer): FolderEntry[] {
  const folders: FolderEntry[] = [];
  readMessage(bytes, (tag, reader) => tag === OVERALL.folder && folders.push(readEntry(readBytes(reader))));
  return folders;
}

export function writeOverall(path: string, entities: number, bytes: number): Uint8Array {
  const out = protobuf.Writer.create().uint32(OVERALL.folder).fork();
  out.uint32(ENTRY.format).bytes(ENTRY_FORMAT).uint32(ENTRY.path).string(path);
  return out.uint32(ENTRY.entities).int64(entities).uint32(ENTRY.bytes).int64(bytes).ldelim().finish();
}

export function readFolder(bytes: Buffer): FolderMetadata {
  let label = "";
  const shards: string[] = [];
  readMessage(bytes, (tag, outer) => {
    if (tag === FOLDER.about)
      return readMessage(readBytes(outer), (tag, inner) => tag === ABOUT.label && (label = readText(inner)));
    if (tag !== FOLDER.kind) return false;
    return readMessage(readBytes(outer), (tag, inner) => tag === KIND.shard && shards.push(readText(inner)));
  });
  return { label, shards };
}

/** The times are in milliseconds. */
export function writeFolder({ label, shards }: FolderMetadata, started: number, ended: number): Uint8Array {
  const out = protobuf.Writer.create().uint32(FOLDER.about).fork();
  out.uint32(ABOUT.label).string(label);
  out
    .uint32(ABOUT.started)
    .int64(started * 1000)
    .uint32(ABOUT.ended)
    .int64(ended * 1000)
    .ldelim();
  out.uint32(FOLDER.kind).fork().uint32(KIND.name).string("");
  for (const shard of shards) out.uint32(KIND.shard).string(shard);
  return out.ldelim().finish();
}

function readEntry(bytes: Buffer): FolderEntry {
  let path = "";
  let entities: number | undefined;
  readMessage(bytes, (tag, reader) => {
    if (tag === ENTRY.path) return (path = readText(reader));
    return tag === ENTRY.entities && (entities = Number(readInt64(reader)));
  });
  return { path, entities };
}
