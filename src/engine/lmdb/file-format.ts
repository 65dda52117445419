/** The little of LMDB's file format that ancestore reads itself: data version 2, 64-bit and little-endian. */
import { fstatSync, readSync, writeSync } from "node:fs";
import { endianness } from "node:os";
import { DatastoreError } from "../../errors.js";

/** LMDB writes its structures as they lie in memory, so the offsets below hold only on such a machine. */
export const LAYOUT_IS_KNOWN = endianness() === "LE" && process.arch.endsWith("64");

const MAGIC = 0xbeefc0de;
const VERSION = 2;
const NO_PAGE = 2n ** 64n - 1n;

const PAGE = { number: 0, flags: 18, lower: 20, body: 24, isBranch: 1, isLeaf: 2, isMeta: 8 };
const META = { magic: 24, version: 28, pageSize: 48, free: 48, main: 96, lastPage: 144, id: 152, end: 168 };
const TREE = { depth: 6, overflowPages: 24, rows: 32, root: 40 };
const NODE = { flags: 4, keySize: 6, key: 8, isOverflow: 1 };
const OVERFLOW = { first: 0, count: 16 };

export interface Tree {
  readonly root: number | undefined;
  readonly depth: number;
  readonly overflowPages: number;
  readonly rows: number;
}

/** What a commit leaves in page 0 or 1, by turns. */
export interface Meta {
  readonly transaction: number;
  readonly pageSize: number;
  readonly lastPage: number;
  readonly free: Tree;
  readonly main: Tree;
}

export function damaged(file: string, what: string): DatastoreError {
  return new DatastoreError("CORRUPTION", `${file} ${what}. Nothing was changed. Restore it from a backup.`);
}

/** The later of the two meta pages. Throws unless both are LMDB's. */
export function readMeta(fd: number, file: string): Meta {
  const first = readSteadily(fd, 0);
  if (first.length === 0) throw damaged(file, "is empty, so its contents have been lost");
  if (first.length < META.pageSize || first.readUInt32LE(META.magic) !== MAGIC)
    throw unsupported(file, "is not an LMDB data file, or its first page has been overwritten");
  const version = first.readUInt16LE(META.version);
  if (version !== VERSION) throw unsupported(file, `has LMDB's format ${version}, and not ${VERSION}`);

  const even = parseMeta(first, file);
  const { size } = fstatSync(fd);
  if (size < 2 * even.pageSize) throw truncated(file, size);
  const odd = parseMeta(readSteadily(fd, even.pageSize), file);
  if (odd.pageSize !== even.pageSize) throw damaged(file, "has a damaged header");
  return odd.transaction > even.transaction ? odd : even;
}

/**
 * Throws if the file lacks a page that is in use, which LMDB would answer with SIGBUS. A sound file can end before
 * its last page, when that was freed before it was ever written, so a short file has its trees walked.
 * The caller holds a snapshot, so that no writer reuses the pages meanwhile.
 */
export function checkLength(fd: number, file: string): void {
  const { pageSize, lastPage, free, main } = readMeta(fd, file);
  const { size } = fstatSync(fd);
  const pages = Math.floor(size / pageSize);
  if (lastPage < pages) return;

  const visit = (number: number, height: number, tree: Tree): void => {
    if (number >= pages) throw truncated(file, size);
    if (height <= 1 && tree.overflowPages === 0) return;
    const page = read(fd, number * pageSize, pageSize);
    const type = height > 1 ? PAGE.isBranch : PAGE.isLeaf;
    if (!(page.readUInt16LE(PAGE.flags) & type) || readNumber(page, PAGE.number) !== number)
      throw damaged(file, `has a damaged page, number ${number}`);
    for (let pointer = 0; pointer < page.readUInt16LE(PAGE.lower); pointer += 2) {
      const node = PAGE.body + page.readUInt16LE(PAGE.body + pointer);
      if (height > 1) visit(page.readUIntLE(node, 6), height - 1, tree);
      else if (page.readUInt16LE(node + NODE.flags) & NODE.isOverflow) {
        const run = node + NODE.key + page.readUInt16LE(node + NODE.keySize);
        const end = readNumber(page, run + OVERFLOW.first) + readNumber(page, run + OVERFLOW.count);
        if (end > pages) throw truncated(file, size);
      }
    }
  };
  try {
    for (const tree of [free, main]) if (tree.root !== undefined) visit(tree.root, tree.depth, tree);
  } catch (error) {
    throw error instanceof RangeError ? damaged(file, "has a damaged page") : error;
  }
}

/** Makes a closed file's latest state that of `transaction`, which must be no earlier, and of the one before it. */
export function renumber(fd: number, file: string, transaction: number): void {
  const { pageSize, transaction: latest } = readMeta(fd, file);
  if (latest > transaction) throw new Error(`${file} is at transaction ${latest}, beyond ${transaction}.`);
  const page = read(fd, (latest % 2) * pageSize, META.end);
  for (const id of [transaction - 1, transaction]) {
    page.writeBigUInt64LE(BigInt(id % 2), PAGE.number);
    page.writeBigUInt64LE(BigInt(id), META.id);
    writeSync(fd, page, 0, page.length, (id % 2) * pageSize);
  }
}

function parseMeta(page: Buffer, file: string): Meta {
  if (page.length < META.end) throw damaged(file, "is truncated inside its header");
  const meta = {
    transaction: readNumber(page, META.id),
    pageSize: page.readUInt32LE(META.pageSize),
    lastPage: readNumber(page, META.lastPage),
    free: parseTree(page.subarray(META.free)),
    main: parseTree(page.subarray(META.main)),
  };
  const isSound =
    page.readUInt16LE(PAGE.flags) & PAGE.isMeta &&
    page.readUInt32LE(META.magic) === MAGIC &&
    Number.isInteger(Math.log2(meta.pageSize)) &&
    meta.pageSize >= 256 &&
    meta.pageSize <= 65536 &&
    Number.isSafeInteger(meta.lastPage * meta.pageSize) &&
    [meta.free, meta.main].every(({ root }) => root === undefined || (root >= 2 && root <= meta.lastPage));
  if (!isSound) throw damaged(file, "has a damaged header");
  return meta;
}

function parseTree(bytes: Buffer): Tree {
  return {
    root: bytes.readBigUInt64LE(TREE.root) === NO_PAGE ? undefined : readNumber(bytes, TREE.root),
    depth: bytes.readUInt16LE(TREE.depth),
    overflowPages: readNumber(bytes, TREE.overflowPages),
    rows: readNumber(bytes, TREE.rows),
  };
}

/** Another process may be writing the meta page, and a read can see half of that. */
function readSteadily(fd: number, position: number): Buffer {
  for (;;) {
    const bytes = read(fd, position, META.end);
    if (bytes.equals(read(fd, position, META.end))) return bytes;
  }
}

function read(fd: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, position));
}

function readNumber(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}

function truncated(file: string, size: number): DatastoreError {
  return damaged(file, `is truncated: it ends after ${size} bytes, before pages that are in use`);
}

function unsupported(file: string, what: string): DatastoreError {
  return new DatastoreError("UNSUPPORTED_FORMAT", `${file} ${what}. Nothing was changed.`);
}
