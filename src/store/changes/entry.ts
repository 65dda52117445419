/** One entry of the change log: a checksum, a time, an entity's row key, and its new record unless it was deleted. */
import { asBuffer, type ByteString } from "../../codec/byte-string.js";
import { checksumHolds, writeChecksum } from "../../codec/checksum.js";
import { TABLE } from "../../codec/row-keys.js";
import { isKeyCheck } from "../../engine/checks.js";
import type { Commit } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";

const CRC_AT = 0;
const TIME_AT = 4;
const LENGTH_AT = 12;
const ROW_AT = 14;

/** The top bit of the row's length. */
const WAS_ABSENT = 0x8000;

/**
 * Fractions of a millisecond in the time, which the first release drops when it reads one. An entry with neither is a
 * commit by itself, as each of that release's entries must be taken to be.
 */
const HAS_LATER = 0.5;
const HAS_EARLIER = 0.25;

export interface ChangeEntry {
  /** In milliseconds, by the writer's clock. */
  readonly time: number;
  readonly row: ByteString;
  readonly record: Uint8Array | undefined;
  /** The row had no record before the commit. */
  readonly wasAbsent: boolean;
  readonly startsCommit: boolean;
  readonly endsCommit: boolean;
}

/** The same commit, which also logs each entity that it writes. */
export function withChanges(commit: Commit, time: number): Commit {
  // A commit may write a key several times over, so only its checks tell what was there before.
  const absent = new Set(
    commit.checks.flatMap((check) => (isKeyCheck(check) && !check.prefix ? check.key : [])),
  );
  const values = commit.writes
    .filter(({ key, value }) => key.startsWith(TABLE.entities) && (value || !absent.has(key)))
    .map(({ key, value }, i, all) =>
      encodeChange({
        time,
        row: key,
        record: value,
        wasAbsent: absent.has(key),
        startsCommit: i === 0,
        endsCommit: i === all.length - 1,
      }),
    );
  return values.length === 0 ? commit : { ...commit, append: { log: TABLE.changes, values } };
}

function encodeChange({ time, row, record, wasAbsent, startsCommit, endsCommit }: ChangeEntry): Uint8Array {
  const bytes = Buffer.allocUnsafe(ROW_AT + row.length + (record?.length ?? 0));
  const marks = (startsCommit ? 0 : HAS_EARLIER) + (endsCommit ? 0 : HAS_LATER);
  bytes.writeDoubleBE(Math.trunc(time) + (time < 0 ? -marks : marks), TIME_AT);
  bytes.writeUInt16BE(row.length | (wasAbsent ? WAS_ABSENT : 0), LENGTH_AT);
  bytes.write(row, ROW_AT, "latin1");
  if (record) bytes.set(record, ROW_AT + row.length);
  writeChecksum(bytes, CRC_AT);
  return bytes;
}

/** In whole milliseconds. NaN if the entry is damaged. */
export function timeOfChange(value: Uint8Array): number {
  return Math.trunc(markedTimeOf(value));
}

/** @param following The next entry of the same snapshot, if there is one. */
export function decodeChange(
  offset: number,
  value: Uint8Array,
  following: Uint8Array | undefined,
): ChangeEntry {
  const bytes = asBuffer(value);
  const time = markedTimeOf(bytes);
  if (Number.isNaN(time)) {
    throw new DatastoreError("CORRUPTION", `The change log's entry ${offset} is damaged. Resume after it.`);
  }
  const length = bytes.readUInt16BE(LENGTH_AT);
  const recordAt = ROW_AT + (length & ~WAS_ABSENT);
  const record = recordAt < bytes.length ? bytes.subarray(recordAt) : undefined;
  return {
    time: Math.trunc(time),
    row: bytes.toString("latin1", ROW_AT, recordAt),
    record,
    wasAbsent: length >= WAS_ABSENT,
    startsCommit: offset === 1 || !hasMark(time, HAS_EARLIER),
    endsCommit: !hasMark(time, HAS_LATER) || !continuesCommit(following, time),
  };
}

/**
 * The first release stored whatever fraction its clock gave, which can look like a mark. So a mark counts only if the
 * next entry bears it out. A damaged one is taken to, so that a part of a commit never passes for the whole.
 */
function continuesCommit(entry: Uint8Array | undefined, commitTime: number): boolean {
  if (!entry) return false;
  const time = markedTimeOf(entry);
  return Number.isNaN(time) || (hasMark(time, HAS_EARLIER) && Math.trunc(time) === Math.trunc(commitTime));
}

function hasMark(time: number, mark: typeof HAS_EARLIER | typeof HAS_LATER): boolean {
  const fraction = Math.abs(time % 1);
  return fraction === mark || fraction === HAS_EARLIER + HAS_LATER;
}

function markedTimeOf(value: Uint8Array): number {
  const bytes = asBuffer(value);
  const intact = bytes.length >= ROW_AT && checksumHolds(bytes, CRC_AT);
  return intact ? bytes.readDoubleBE(TIME_AT) : NaN;
}
