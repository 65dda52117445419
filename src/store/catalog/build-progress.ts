/** How far the build of a kind's indexes has come. It is stored, so every process can tell. */
import { asBuffer, type ByteString } from "../../codec/byte-string.js";
import { buildProgressRow } from "../../codec/row-keys.js";
import type { Store } from "../store.js";
import { allIndexes, type IndexInfo } from "./index-list.js";

interface Offence {
  readonly index: string;
  readonly keys: string;
}

/** The progress row, as JSON. */
export interface Progress {
  readonly after?: ByteString;
  readonly entities: number;
  /** The entities that do not fit a constraint: those that share a unique value, or whose references dangle. */
  readonly duplicates: readonly Offence[];
}

export function readProgress(saved: Uint8Array | undefined): Progress {
  return saved ? (JSON.parse(asBuffer(saved).toString()) as Progress) : { entities: 0, duplicates: [] };
}

export async function indexesWithProgress(store: Store): Promise<IndexInfo[]> {
  const indexes = allIndexes(await store.catalogIn(store.connection));
  return Promise.all(
    indexes.map(async (index) => {
      if (index.state === "ready") return index;
      const [saved] = await store.connection.get([buildProgressRow(index.kind)]);
      return { ...index, progress: readProgress(saved).entities };
    }),
  );
}
