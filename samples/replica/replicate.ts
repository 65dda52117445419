import { existsSync } from "node:fs";
import { Datastore, Entity, Key, type Change, type ChangeSet } from "ancestore";

/** The entity in the replica that holds the offset of the last change applied. */
const POSITION = Key.of<Entity>("ReplicaPosition", "source");

/** The first time, a replica starts as a backup, since the log may not reach back to the beginning. */
export async function openReplica(source: Datastore, path: string): Promise<Datastore> {
  if (!existsSync(path)) await source.backup(path);
  const replica = await Datastore.open({ path });
  // The source enforces these. Applied one at a time, the changes of a commit that swaps two values, or
  // that refers ahead, would break them.
  for (const { name, type } of await replica.indexes())
    if (type === "unique" || type === "reference") await replica.dropIndex(name);
  // A backup carries the log, which tells how far the source had come.
  if (!(await replica.has(POSITION)))
    await replica.put(new Entity(POSITION, { offset: await replica.lastChangeOffset() }));
  return replica;
}

export async function positionOf(replica: Datastore): Promise<number> {
  return (await replica.get(POSITION))!.properties.offset as number;
}

/**
 * Applies each commit whole and then yields it, until the caller stops. So the replica only ever shows a state that the
 * source had. Open `source` with no models, to copy what is stored.
 */
export async function* replicateCommits(
  source: Datastore,
  replica: Datastore,
): AsyncGenerator<ChangeSet, void> {
  for await (const commit of source.commits({ after: await positionOf(replica) })) {
    await apply(replica, commit.changes, commit.offset);
    yield commit;
  }
}

/** The same, a change at a time. It holds no whole commit in memory, but the replica can show half of one. */
export async function* replicate(source: Datastore, replica: Datastore): AsyncGenerator<Change, void> {
  for await (const change of source.changes({ after: await positionOf(replica) })) {
    await apply(replica, [change], change.offset);
    yield change;
  }
}

/** The changes and their offset are one commit, so after a crash none is lost and none is applied twice. */
function apply(replica: Datastore, changes: readonly Change[], offset: number): Promise<void> {
  return replica.transaction(async (tx) => {
    for (const change of changes)
      await (change.type === "delete" ? tx.delete(change.key) : tx.put(change.entity));
    await tx.put(new Entity(POSITION, { offset }));
  });
}
