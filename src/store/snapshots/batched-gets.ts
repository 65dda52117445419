import type { ByteString } from "../../codec/byte-string.js";
import type { Reader } from "../../engine/engine.js";

/** Reads a snapshot so that all the gets of one tick travel as one, and no row is read twice. */
export function withBatchedGets(reader: Reader): Reader {
  const values = new Map<ByteString, Uint8Array | undefined>();
  /** The batch that will bring each row that is on its way. */
  const coming = new Map<ByteString, Promise<void>>();
  let gathering: { readonly rows: ByteString[]; readonly read: Promise<void> } | undefined;

  const gather = (): NonNullable<typeof gathering> => {
    const rows: ByteString[] = [];
    // From within a microtask, this waits until no other is left.
    const read = Promise.resolve()
      .then(() => new Promise((resolve) => process.nextTick(resolve)))
      .then(async () => {
        gathering = undefined;
        (await reader.get(rows)).forEach((value, i) => values.set(rows[i]!, value));
      });
    return { rows, read };
  };

  return {
    async get(keys) {
      for (const key of keys) {
        if (coming.has(key)) continue;
        (gathering ??= gather()).rows.push(key);
        coming.set(key, gathering.read);
      }
      await (keys.length === 1
        ? coming.get(keys[0]!)
        : Promise.all(new Set(keys.map((key) => coming.get(key)!))));
      return keys.map((key) => values.get(key));
    },
    scan: (range, options) => reader.scan(range, options),
    count: reader.count?.bind(reader),
  };
}
