/** Lets ancestore's copy of class-transformer see what another copy's decorators record, before now and after. */
import { storage } from "./internals.js";

/** By class, and then by member. */
export type Table = Map<unknown, Map<unknown, unknown>>;

/** The fields of a `MetadataStorage` that `Rules` reads. */
export const TABLE_OF = {
  Expose: "_exposeMetadatas",
  Exclude: "_excludeMetadatas",
  Transform: "_transformMetadatas",
} as const;

/** @param other A `MetadataStorage`, or as much of one as `TABLE_OF` names. */
export function shareDecorators(other: object): void {
  for (const name of Object.values(TABLE_OF)) {
    const theirs: unknown = Reflect.get(other, name);
    if (!(theirs instanceof Map)) throw new TypeError("It keeps its decorators in another form.");
    share(theirs as Table, Reflect.get(storage, name) as Table);
  }
}

/** A decorator sets a class's map once, and then adds to the one that it gets back. So both tables hold the same map. */
function share(theirs: Table, ours: Table): void {
  if (theirs === ours) return;
  const set = theirs.set.bind(theirs);
  theirs.set = (owner, members) => {
    const shared = ours.get(owner) ?? members;
    for (const [member, metadata] of members) shared.set(member, metadata);
    ours.set(owner, shared);
    return set(owner, shared);
  };
  for (const [owner, members] of theirs) theirs.set(owner, members);
}
