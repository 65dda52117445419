/** Writes managed exports by hand, with none of the code under test. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Datastore } from "ancestore";
import { exportFile, importFile } from "ancestore/transfer";
import { open, temporaryDirectory } from "../../support/engines.js";
import { fileOf } from "../files.js";

type Path = readonly (readonly [kind: string, id?: string | number | bigint])[];

interface Partition {
  readonly app?: string;
  readonly namespace?: string;
  readonly database?: string;
}

const NONE = Buffer.alloc(0);
const all = (...parts: Buffer[]): Buffer => Buffer.concat(parts);

function varint(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

export const int = (field: number, value: number | bigint): Buffer => all(varint(field * 8), varint(value));

export function bytes(field: number, ...parts: (string | Buffer)[]): Buffer {
  const data = all(...parts.map((part) => Buffer.from(part)));
  return all(varint(field * 8 + 2), varint(data.length), data);
}

export function double(field: number, value: number): Buffer {
  const data = Buffer.alloc(8);
  data.writeDoubleLE(value);
  return all(varint(field * 8 + 1), data);
}

export const group = (field: number, ...parts: Buffer[]): Buffer =>
  all(varint(field * 8 + 3), ...parts, varint(field * 8 + 4));

function elements(path: Path, field: number): Buffer[] {
  return path.map(([kind, id]) =>
    group(
      field,
      bytes(field + 1, kind),
      typeof id === "string" ? bytes(field + 3, id) : id ? int(field + 2, id) : NONE,
    ),
  );
}

function keyFields(path: Buffer, { app = "s~prod", namespace, database }: Partition): Buffer {
  return all(
    bytes(13, app),
    path,
    namespace ? bytes(20, namespace) : NONE,
    database ? bytes(23, database) : NONE,
  );
}

export const keyValue = (path: Path, partition: Partition = {}): Buffer =>
  group(12, keyFields(all(...elements(path, 14)), partition));

export const entity = (path: Path, properties: Buffer[] = [], partition: Partition = {}): Buffer =>
  all(bytes(13, keyFields(bytes(14, ...elements(path, 1)), partition)), ...properties, bytes(16));

export function property(
  name: string,
  value: Buffer = NONE,
  { meaning = 0, element = false, excluded = false, more = NONE as Buffer } = {},
): Buffer {
  return bytes(
    excluded ? 15 : 14,
    meaning ? int(1, meaning) : NONE,
    bytes(3, name),
    int(4, +element),
    bytes(5, value),
    more,
  );
}

function maskedCrc(data: Buffer): number {
  let crc = -1;
  for (const byte of data) {
    crc ^= byte;
    for (let i = 0; i < 8; i++) crc = (crc >>> 1) ^ (-(crc & 1) & 0x82f63b78);
  }
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}

export function log(records: readonly Buffer[]): Buffer {
  const parts: Buffer[] = [];
  let room = 32_768;
  for (let rest of records) {
    for (let first = true; first || rest.length > 0; first = false) {
      if (room < 7) {
        parts.push(Buffer.alloc(room));
        room = 32_768;
      }
      const data = rest.subarray(0, room - 7);
      rest = rest.subarray(data.length);
      const body = all(Buffer.of(rest.length === 0 ? (first ? 1 : 4) : first ? 2 : 3), data);
      const header = Buffer.alloc(6);
      header.writeUInt32LE(maskedCrc(body));
      header.writeUInt16LE(data.length, 4);
      parts.push(header, body);
      room -= 7 + data.length;
    }
  }
  return Buffer.concat(parts);
}

/** The folders are named kind_0 and on. Each is a list of shards, and each shard a list of entities. */
export function exportOfFolders(...folders: Buffer[][][]): string {
  const directory = temporaryDirectory();
  const entries = folders.map((shards, n) => {
    mkdirSync(join(directory, `kind_${n}`));
    shards.forEach((records, i) => writeFileSync(join(directory, `kind_${n}/output-${i}`), log(records)));
    const names = shards.map((_, i) => bytes(2, `output-${i}`));
    const path = `kind_${n}/kind.export_metadata`;
    writeFileSync(
      join(directory, path),
      all(bytes(1, bytes(1, "export_entities")), bytes(2, bytes(1, "__all__"), ...names)),
    );
    return bytes(1, bytes(2, path), int(3, shards.flat().length));
  });
  writeFileSync(join(directory, "x.overall_export_metadata"), log([Buffer.from("3"), all(...entries)]));
  return directory;
}

export const exportOf = (...entities: Buffer[]): string => exportOfFolders([entities]);

export interface Line {
  readonly key: string;
  readonly properties: Record<string, unknown>;
}

/** Every entity, as the JSON Lines export shows it. */
export async function dump(db: Datastore): Promise<Line[]> {
  const path = join(temporaryDirectory(), "all.jsonl");
  await exportFile(db, path);
  const lines = readFileSync(path, "utf8").split("\n");
  return lines.filter((line) => line.startsWith('{"key"')).map((line) => JSON.parse(line) as Line);
}

export async function databaseOf(...entities: Line[]): Promise<Datastore> {
  const lines = [
    { format: "ancestore-export", version: 1 },
    ...entities,
    { end: { kinds: 0, entities: entities.length } },
  ];
  const db = await open();
  await importFile(db, fileOf(lines.map((line) => JSON.stringify(line)).join("\n")));
  return db;
}
