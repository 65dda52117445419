import type { Key } from "../key/key.js";
import type { KindDeclaration } from "../store/catalog/declare-kinds.js";
import type { StoredProperties } from "../value/annotated.js";
import type { Faults, Place } from "./faults.js";

/** One entity of a file. Its values are valid, and an incomplete key is to be given an id. */
export interface Incoming extends Place {
  readonly key: Key;
  readonly properties: StoredProperties;
  readonly bigintId: boolean;
}

export interface IncomingKind extends KindDeclaration {
  /** Whether the catalog has an entry for it, which a kind that never had a model does not. */
  readonly declared: boolean;
  /** The last id handed out, or 0. */
  readonly lastId: number;
}

/** What a file of any format has to import. */
export interface Source {
  readonly kinds: readonly IncomingKind[];
  /** The names of the migrations that its entities have been through. A table does not say. */
  readonly migrations?: readonly string[];
  /** Gives the same entities on every call, some at a time. A bad row is added to `faults` and left out. */
  entities(faults: Faults): AsyncIterable<readonly Incoming[]>;
}

/**
 * Gets the stage that an import is at, and its count of rows so far.
 * @inline
 */
export type ProgressListener = (progress: {
  readonly stage: "Reading" | "Checking" | "Indexing" | "Writing";
  /** How many are done in this stage. */
  readonly entities: number;
}) => void;

/** Tells a row from every other in its file. */
export function positionOf({ line, item }: Place): number {
  return item ?? line;
}
