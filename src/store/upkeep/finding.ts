import type { Commit } from "../../engine/engine.js";
import type { Key } from "../../key/key.js";

/** One fault that {@link Datastore.check} found. */
export interface CheckProblem {
  /** A repair mends `missing-row`, `stray-row` and `low-id-counter`. It never changes a record. */
  readonly type:
    | "damaged-record"
    | "missing-row"
    | "stray-row"
    | "duplicate-value"
    | "dangling-reference"
    | "damaged-change"
    | "low-id-counter";
  /** The entity concerned, where it is known. */
  readonly key: Key | undefined;
  readonly message: string;
}

export interface Finding extends CheckProblem {
  /** What would mend it. Its checks fail if a writer has touched the rows since. */
  readonly fix?: Commit;
}
