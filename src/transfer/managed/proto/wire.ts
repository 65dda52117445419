/** What protobufjs's reader and writer leave to their caller. */
import { isUtf8 } from "node:buffer";
import protobuf, { type Long, type Reader, type Writer } from "protobufjs/minimal.js";
import { DatastoreError } from "../../../errors.js";
import { badFile } from "../../faults.js";

export const varint = (field: number): number => field << 3;
export const fixed64 = (field: number): number => (field << 3) | 1;
export const delimited = (field: number): number => (field << 3) | 2;
export const group = (field: number): number => (field << 3) | 3;

/** Reads the value of a tag, or returns false to have it skipped. */
export type FieldReader = (tag: number, reader: Reader) => unknown;

export function readMessage(bytes: Buffer, readField: FieldReader): void {
  try {
    for (const reader = protobuf.Reader.create(bytes); reader.pos < reader.len;) {
      const tag = reader.uint32();
      if (readField(tag, reader) === false) reader.skipType(tag & 7);
    }
  } catch (error) {
    throw error instanceof DatastoreError ? error : badFile("This is not a well-formed protobuf message.");
  }
}

/** For a group whose opening tag has been read. */
export function readGroup(reader: Reader, opening: number, readField: FieldReader): void {
  for (let tag = reader.uint32(); tag !== opening + 1; tag = reader.uint32())
    if (readField(tag, reader) === false) reader.skipType(tag & 7);
}

export function writeGroup(out: Writer, opening: number, writeFields: () => unknown): void {
  out.uint32(opening);
  writeFields();
  out.uint32(opening + 1);
}

export function readBytes(reader: Reader): Buffer {
  return reader.bytes() as Buffer;
}

export function readText(reader: Reader): string {
  const text = utf8Text(readBytes(reader));
  if (text === undefined) throw badFile("It holds a name that is not UTF-8.");
  return text;
}

export function utf8Text(bytes: Buffer): string | undefined {
  const text = bytes.toString();
  return !text.includes("\ufffd") || isUtf8(bytes) ? text : undefined;
}

export function readInt64(reader: Reader): bigint {
  const { low, high } = reader.int64();
  return (BigInt(high) << 32n) | BigInt(low >>> 0);
}

/** protobufjs would write a bigint as 0. */
export function int64(value: number | bigint): number | Long {
  if (typeof value === "number") return value;
  return { low: Number(BigInt.asIntN(32, value)), high: Number(value >> 32n), unsigned: false };
}
