import type { StoredEntity } from "../../codec/record.js";
import type { Key } from "../../key/key.js";
import type { StoredProperties } from "../../value/annotated.js";

/** What an entity is to become. Its values are valid, and nobody changes them afterwards. */
export interface Draft {
  readonly properties: StoredProperties;
  readonly bigintId?: boolean;
  /** Store just this. Otherwise a property that keeps its value also keeps its annotations. */
  readonly exact?: boolean;
}

export interface Mutation {
  /** An incomplete key is given an id. */
  readonly key: Key;
  /** The key must be free, or the write fails with `ALREADY_EXISTS`. */
  readonly insert?: boolean;
  /**
   * Returns the new state, `undefined` to delete, or `current` itself to leave it. It may throw to fail the write.
   * It is called again if another writer gets in first, so it must have no effects.
   */
  readonly change: (current: StoredEntity | undefined) => Draft | undefined;
}

/** A plain delete. It alone may remove a damaged record. */
export const DELETE: Mutation["change"] = () => undefined;
