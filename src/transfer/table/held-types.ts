/** Learns what a kind already holds, so that a file is read to match. */
import { prefixRange, type ByteString } from "../../codec/byte-string.js";
import { encodeId } from "../../codec/ordered-path.js";
import { encodeText } from "../../codec/ordered-text.js";
import { decodeRecord, isIntact, type StoredEntity } from "../../codec/record.js";
import { entityPrefix, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Reader } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { Key } from "../../key/key.js";
import type { Store } from "../../store/store.js";
import { withoutAnnotations } from "../../value/annotated.js";
import { GeoPoint } from "../../value/geo-point.js";
import type { Value } from "../../value/value.js";
import { isTyped } from "./cells.js";
import type { CellType, TableOptions } from "./table.js";

export interface Held {
  /** Every property that is declared or was seen. */
  readonly names: readonly string[];
  readonly properties: ReadonlyMap<string, HeldProperty>;
  /** Neither is true of a kind with no entities. */
  readonly ids: { readonly numbers: boolean; readonly names: boolean; readonly bigint: boolean };
}

export interface HeldProperty {
  /** The type of most of its values, if there is one. */
  readonly type: CellType | undefined;
  /** Some value is text in its own right, and not a number, a date or a boolean, or what the options call null. */
  readonly hasWords: boolean;
}

const SAMPLE_ENTITIES = 5000;
const SAMPLE_BYTES = 32 * 1024 * 1024;

/** The catalog has no types, so this asks the first entities: of the namespace, or if it has none, of any. */
export function heldBy(store: Store, { kind, namespace = "", nulls }: TableOptions): Promise<Held> {
  return store.withSnapshot(async (snapshot) => {
    const local = entityPrefix(kind) + encodeText(namespace);
    const prefix = (await hasRows(snapshot, local)) ? local : entityPrefix(kind);
    const tallies = new Map<string, { counts: Map<CellType, number>; hasWords: boolean }>();
    // Names sort after numbers, so the sample may end before them.
    const named = local + encodeText(kind) + encodeId("a")[0]!;
    const ids = { numbers: false, names: await hasRows(snapshot, named), bigint: false };
    for await (const { key, properties, bigintId } of sample(snapshot, prefix)) {
      ids[typeof key.id === "string" ? "names" : "numbers"] = true;
      ids.bigint ||= bigintId;
      for (const [name, value] of Object.entries(withoutAnnotations(properties))) {
        const tally = tallies.get(name) ?? { counts: new Map<CellType, number>(), hasWords: false };
        tallies.set(name, tally);
        if (value === null || value === undefined || value === "") continue;
        const type = typeOf(value);
        tally.counts.set(type, (tally.counts.get(type) ?? 0) + 1);
        tally.hasWords ||= typeof value === "string" && !nulls?.includes(value) && !isTyped(value);
      }
    }
    return {
      names: [...new Set([...Object.keys(store.catalog.entry(kind).properties), ...tallies.keys()])],
      properties: new Map(
        Array.from(tallies, ([name, { counts, hasWords }]) => [name, { type: majority(counts), hasWords }]),
      ),
      ids,
    };
  });
}

async function hasRows(reader: Reader, prefix: ByteString): Promise<boolean> {
  return (await reader.scan(prefixRange(prefix), { limit: 1 })).length > 0;
}

async function* sample(reader: Reader, prefix: ByteString): AsyncGenerator<StoredEntity> {
  let [entities, bytes] = [0, 0];
  for await (const rows of scanChunks(reader, prefixRange(prefix))) {
    for (const { key, value } of rows) {
      if (isIntact(value)) yield decodeRecord(keyOfEntityRow(key), value);
      if (++entities >= SAMPLE_ENTITIES || (bytes += value.length) >= SAMPLE_BYTES) return;
    }
  }
}

function typeOf(value: Value): CellType {
  const type = typeof value;
  if (type === "string" || type === "number" || type === "bigint" || type === "boolean") return type;
  if (value instanceof Date) return "date";
  if (value instanceof Key) return "key";
  if (value instanceof GeoPoint) return "point";
  if (value instanceof Uint8Array) return Buffer.isBuffer(value) ? "buffer" : "bytes";
  return "json";
}

function majority(counts: ReadonlyMap<CellType, number>): CellType | undefined {
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  return [...counts].find(([, count]) => count * 2 > total)?.[0];
}
