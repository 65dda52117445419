import type { ByteString } from "../../codec/byte-string.js";
import type { QueryReader } from "../../query/query-context.js";

interface Batch {
  readonly rows: ByteString[];
  /** One for each row, once `read` has resolved. */
  values: (Uint8Array | undefined)[];
  readonly read: Promise<unknown>;
}

/** Reads a snapshot so that all the gets of one tick travel as one, and no row is read twice. */
export function withBatchedGets(reader: QueryReader): QueryReader {
  const places = new Map<ByteString, { readonly batch: Batch; readonly index: number }>();
  let gathering: Batch | undefined;

  const gather = (): Batch => {
    // From within a microtask, this waits until no other is left.
    const read = Promise.resolve()
      .then(() => new Promise((resolve) => process.nextTick(resolve)))
      .then(async () => {
        gathering = undefined;
        batch.values = await reader.get(batch.rows);
      });
    const batch: Batch = { rows: [], values: [], read };
    return batch;
  };

  return {
    async get(rows) {
      const batches = new Set<Batch>();
      const wanted = rows.map((row) => {
        let place = places.get(row);
        if (!place) {
          const batch = (gathering ??= gather());
          places.set(row, (place = { batch, index: batch.rows.push(row) - 1 }));
        }
        batches.add(place.batch);
        return place;
      });
      await Promise.all(Array.from(batches, ({ read }) => read));
      return wanted.map(({ batch, index }) => batch.values[index]);
    },
    scan: (range, options) => reader.scan(range, options),
    count: reader.count?.bind(reader),
    unchecked: reader.unchecked,
  };
}
