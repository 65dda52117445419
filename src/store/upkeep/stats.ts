import { prefixRange, type Range } from "../../codec/byte-string.js";
import { TABLE } from "../../codec/row-keys.js";
import type { Row } from "../../engine/engine.js";
import { scanChunks } from "../../engine/scan-chunks.js";
import { entriesAfter } from "../changes/log.js";
import type { Store } from "../store.js";
import { DERIVED_ROWS, kindOfRow, rowOwners } from "./row-owner.js";

/**
 * The counts and sizes of a whole database. Bytes are those of keys and values, before the engine's own overhead or
 * compression.
 */
export interface DatastoreStats {
  /** In all namespaces. An entity that has expired counts until it is swept. */
  readonly kinds: readonly { readonly kind: string; readonly entities: number; readonly bytes: number }[];
  /** Those that have rows. */
  readonly indexes: readonly {
    readonly name: string;
    readonly kind: string;
    readonly rows: number;
    readonly bytes: number;
  }[];
  /** The size of the change log. */
  readonly changes: { readonly entries: number; readonly bytes: number };
  /** What the engine takes on disk, free space included. */
  readonly diskBytes: number;
}

/** Counts by reading every row of one snapshot. Keeping counters would make every commit contend for them. */
export function collectStats(store: Store): Promise<DatastoreStats> {
  return store.withSnapshot(async (snapshot) => {
    const tally = async (
      range: Range,
      groupOf: (row: Row) => { index: string; kind: string } | undefined,
    ): Promise<Group[]> => {
      const groups = new Map<string, Group>();
      for await (const rows of scanChunks(snapshot, range)) {
        for (const row of rows) {
          const { index: name, kind } = groupOf(row) ?? { index: "(unknown)", kind: "" };
          // Kind "A.b" with property "c" has the name of kind "A" with "b.c".
          const id = `${kind.length} ${name}`;
          const group = groups.get(id) ?? { name, kind, rows: 0, bytes: 0 };
          groups.set(id, group);
          group.rows++;
          group.bytes += row.key.length + row.value.length;
        }
      }
      return [...groups.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    };

    const kinds = await tally(prefixRange(TABLE.entities), ({ key }) => ({
      index: kindOfRow(key),
      kind: "",
    }));
    const indexes = await tally(DERIVED_ROWS, rowOwners(await store.catalogIn(snapshot)));
    const [log] = await tally(entriesAfter(0), () => undefined);
    return {
      kinds: kinds.map(({ name, rows, bytes }) => ({ kind: name, entities: rows, bytes })),
      indexes,
      changes: { entries: log?.rows ?? 0, bytes: log?.bytes ?? 0 },
      diskBytes: await store.connection.diskUsage(),
    };
  });
}

interface Group {
  readonly name: string;
  readonly kind: string;
  rows: number;
  bytes: number;
}
