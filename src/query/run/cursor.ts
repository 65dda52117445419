/**
 * A cursor is a position in a query's order, so it outlives writes, restarts and changes of index.
 * It is not secret and not signed. It can only narrow what the query finds, so a forged one gains nothing.
 */
import { createHash } from "node:crypto";
import type { ByteString } from "../../codec/byte-string.js";
import { checksumHolds, writeChecksum } from "../../codec/checksum.js";
import { describe } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { columnsEnd } from "../../indexes/columns.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { isTest, type Condition } from "../check/condition.js";

/** A cursor that leads forwards keeps the format that every release reads. */
const FORMAT = { forwards: 1, backwards: 2 };
const CRC_AT = 1;
const QUERY_AT = 5;
const DELIVERED_AT = 13;
const POSITION_AT = 19;

export interface Cursor {
  /** Of the last result delivered, or going backwards of the first. */
  readonly position: ByteString;
  /** How many results the pages so far have held, which count against the query's own limit. */
  readonly delivered: number;
  /** It leads to the results before its position. */
  readonly backwards?: boolean;
}

export function encodeCursor(query: CheckedQuery, { position, delivered, backwards }: Cursor): string {
  const bytes = Buffer.alloc(POSITION_AT + position.length);
  bytes[0] = backwards ? FORMAT.backwards : FORMAT.forwards;
  fingerprint(query).copy(bytes, QUERY_AT);
  bytes.writeUIntBE(Math.min(delivered, 2 ** 48 - 1), DELIVERED_AT, POSITION_AT - DELIVERED_AT);
  bytes.write(position, POSITION_AT, "latin1");
  writeChecksum(bytes, CRC_AT);
  return bytes.toString("base64url");
}

export function decodeCursor(query: CheckedQuery, text: unknown): Cursor {
  if (typeof text !== "string") throw invalidCursor(`A cursor is a string, got ${describe(text)}.`);
  const bytes = Buffer.from(text, "base64url");
  if (
    bytes.length <= POSITION_AT ||
    !Object.values(FORMAT).includes(bytes[0]!) ||
    bytes.toString("base64url") !== text
  ) {
    throw invalidCursor("The cursor is malformed. Pass one exactly as page() returned it.");
  }
  if (!checksumHolds(bytes, CRC_AT)) throw invalidCursor("The cursor was changed or cut short.");
  if (!fingerprint(query).equals(bytes.subarray(QUERY_AT, DELIVERED_AT))) {
    throw invalidCursor(
      "The cursor belongs to another query: its kind, namespace, ancestor, filters or order differ.",
    );
  }
  const position = bytes.toString("latin1", POSITION_AT);
  if (columnsEnd(position, 0, query.order.columns) >= position.length)
    throw invalidCursor("The cursor holds no position.");
  const delivered = bytes.readUIntBE(DELIVERED_AT, POSITION_AT - DELIVERED_AT);
  return { position, delivered, backwards: bytes[0] === FORMAT.backwards };
}

const fingerprints = new WeakMap<CheckedQuery, Buffer>();

/** Covers what decides the results and their order. Issued cursors depend on it, so it must never change. */
function fingerprint(query: CheckedQuery): Buffer {
  let bytes = fingerprints.get(query);
  if (!bytes) {
    const { kind, namespace, ancestor, parent, conditions, order, distinct } = query;
    const columns = order.columns.map(({ property, inverted }) => [property, inverted]);
    const text = JSON.stringify([
      kind,
      namespace,
      ancestor,
      parent,
      canonical(conditions),
      columns,
      order.reverse,
      distinct,
    ]);
    bytes = createHash("sha256")
      .update(text)
      .digest()
      .subarray(0, DELIVERED_AT - QUERY_AT);
    fingerprints.set(query, bytes);
  }
  return bytes;
}

/** The order in which filters were written does not matter. */
function canonical(conditions: readonly Condition[]): string {
  const texts = conditions.map((condition) =>
    isTest(condition)
      ? JSON.stringify([
          condition.type,
          condition.property,
          condition.values.flatMap(({ start, end }) => [start, end]),
        ])
      : `${condition.type}${condition.type === "some" ? JSON.stringify(condition.path) : ""}(${canonical(condition.parts)})`,
  );
  return texts.sort().join();
}

function invalidCursor(message: string): DatastoreError {
  return new DatastoreError("INVALID_CURSOR", message);
}
