/**
 * Two rows in the tree say that a log is live. One has the log's id, and how much of it has been folded. The other is
 * the catalog's, in a wrapper that makes a release with no log refuse the directory. Readers see neither.
 */
import { asBuffer } from "../../codec/byte-string.js";
import { checksumHolds, writeChecksum } from "../../codec/checksum.js";
import { CATALOG_ROW, LOG_ROW } from "../../codec/row-keys.js";
import { DatastoreError } from "../../errors.js";
import type { Write } from "../engine.js";
import { FIRST_OFFSET, type Position } from "./record.js";

const AT = { tag: 0, checksum: 8, version: 12, chain: 16, id: 20, generation: 28, number: 36, end: 44 };
const VERSION = 1;

/** Laid out as any catalog starts: a format version, a checksum and a revision. Then whether there is a catalog. */
const WRAPPER = { format: 0xffff, checksum: 2, isFull: 14, end: 15 };

export interface Fence {
  readonly id: number;
  /** The beginning of the first generation that has not been folded. */
  readonly start: Position;
  /** What readers are to see in the catalog's row, unless the log has a later one. */
  readonly catalog: Uint8Array | undefined;
}

export function isFenceRow(key: string): boolean {
  return key === CATALOG_ROW || key === LOG_ROW;
}

export function fenceWrites(fence: Fence): Write[] {
  const wrapper = Buffer.concat([Buffer.alloc(WRAPPER.end), fence.catalog ?? Buffer.of()]);
  wrapper.writeUInt16BE(WRAPPER.format);
  wrapper[WRAPPER.isFull] = fence.catalog ? 1 : 0;
  writeChecksum(wrapper, WRAPPER.checksum);
  return [
    { key: LOG_ROW, value: encodeLogRow(fence) },
    { key: CATALOG_ROW, value: wrapper },
  ];
}

/** What makes the tree plain again. */
export function unfenceWrites({ catalog }: Fence): Write[] {
  return [
    { key: LOG_ROW, value: undefined },
    { key: CATALOG_ROW, value: catalog },
  ];
}

export function encodeLogRow({ id, start: { generation, number, chain } }: Omit<Fence, "catalog">): Buffer {
  const row = Buffer.alloc(AT.end);
  // A fold is conditional on these bytes, which LMDB compares as a double. Ids are random, so logs do not meet.
  row.writeDoubleLE(id + generation, AT.tag);
  row.writeUInt32BE(VERSION, AT.version);
  row.writeInt32BE(chain, AT.chain);
  row.writeDoubleBE(id, AT.id);
  row.writeDoubleBE(generation, AT.generation);
  row.writeDoubleBE(number, AT.number);
  writeChecksum(row, AT.checksum);
  return row;
}

/** @param known It is returned if it is still the tree's. */
export function readFence(
  tree: { get(key: string): Uint8Array | undefined },
  known?: Fence,
): Fence | undefined {
  const value = tree.get(LOG_ROW);
  if (!value) return undefined;
  const row = asBuffer(value);
  if (!checksumHolds(row, AT.checksum)) throw damaged();
  if (row.readUInt32BE(AT.version) !== VERSION) {
    const message =
      "A later release is writing this database, or was killed while it did. Upgrade ancestore.";
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  const [id, generation] = [row.readDoubleBE(AT.id), row.readDoubleBE(AT.generation)];
  if (known?.id === id && known.start.generation === generation) return known;

  const wrapper = asBuffer(tree.get(CATALOG_ROW) ?? Buffer.of());
  if (!checksumHolds(wrapper, WRAPPER.checksum) || wrapper.readUInt16BE() !== WRAPPER.format) throw damaged();
  const [number, chain] = [row.readDoubleBE(AT.number), row.readInt32BE(AT.chain)];
  return {
    id,
    start: { generation, offset: FIRST_OFFSET, number, chain },
    catalog: wrapper[WRAPPER.isFull] ? wrapper.subarray(WRAPPER.end) : undefined,
  };
}

function damaged(): DatastoreError {
  return new DatastoreError(
    "CORRUPTION",
    "The rows that describe the database's log are damaged. Restore a backup.",
  );
}
