/**
 * Writes a checked file in many commits, none of which leaves a reference dangling.
 *
 * An entity whose target comes in a later commit is put off to a second reading. If it may be a target itself, and is
 * not stored yet, it is first written without those keys. So when the first reading ends, every target exists.
 */
import { entityRow } from "../../codec/row-keys.js";
import { targetRow, withoutKeys } from "../../indexes/references.js";
import type { Store } from "../../store/store.js";
import { Faults } from "../faults.js";
import { positionOf, type Incoming, type Source } from "../incoming.js";
import type { WritePlan } from "./dry-run.js";
import { missingTargets, type MissingTarget } from "./missing-targets.js";
import { PositionSet } from "./position-set.js";

/** @param onWritten Told how many entities are written in full. */
export async function writeEntities(
  store: Store,
  source: Source,
  plan: WritePlan,
  onWritten: (entities: number) => void,
): Promise<void> {
  let written = 0;
  const commit = async (whole: readonly Incoming[], partial: readonly Incoming[] = []): Promise<void> => {
    await store.write(
      [...whole, ...partial].map(({ key, properties, bigintId }) => ({
        key,
        change: () => ({ properties, bigintId, exact: true }),
      })),
    );
    onWritten((written += whole.length));
  };

  const putOff = new PositionSet();
  for await (const batch of batchesOf(source, plan)) {
    const waiting = await waitingIn(store, batch);
    for (const entity of waiting.keys()) putOff.add(positionOf(entity));
    await commit(
      batch.filter((entity) => !waiting.has(entity)),
      await standInsFor(store, waiting),
    );
  }
  if (putOff.isEmpty) return;
  for await (const batch of batchesOf(source, plan))
    await commit(batch.filter((entity) => putOff.has(positionOf(entity))));
}

/** The rows that must go together are in the last batch, whose targets are all stored or in it. */
async function* batchesOf(source: Source, plan: WritePlan): AsyncGenerator<Incoming[]> {
  const faults = new Faults();
  const together: Incoming[] = [];
  const batch: Incoming[] = [];
  for await (const entities of source.entities(faults)) {
    faults.throwIfAny();
    for (const entity of entities) {
      (plan.together.has(positionOf(entity)) ? together : batch).push(entity);
      if (plan.commitAfter.has(positionOf(entity))) yield batch.splice(0);
    }
  }
  yield [...batch, ...together];
}

type Waiting = ReadonlyMap<Incoming, readonly MissingTarget[]>;

async function waitingIn(store: Store, batch: readonly Incoming[]): Promise<Waiting> {
  const waiting = new Map<Incoming, MissingTarget[]>();
  if (!store.catalog.hasReferences) return waiting;
  const rows = new Set(batch.flatMap(({ key }) => (key.isComplete ? entityRow(key) : [])));
  for (const missing of await missingTargets(store, store.catalog, batch, (row) => rows.has(row)))
    if (!waiting.get(missing.incoming)?.push(missing)) waiting.set(missing.incoming, [missing]);
  return waiting;
}

/** Nothing in a file can refer to an entity whose id is yet to be allocated. */
async function standInsFor(store: Store, waiting: Waiting): Promise<Incoming[]> {
  const targets = [...waiting.keys()].filter(
    ({ key }) => key.isComplete && store.catalog.referrersOf(key.kind).length > 0,
  );
  if (targets.length === 0) return [];
  const stored = await store.get(
    targets.map(({ key }) => key),
    () => false,
  );
  return targets.filter((_, i) => !stored[i]).map((entity) => withoutTargets(entity, waiting.get(entity)!));
}

function withoutTargets(entity: Incoming, missing: readonly MissingTarget[]): Incoming {
  const rows = new Set(missing.map(({ row }) => row));
  let { properties } = entity;
  for (const rule of new Set(missing.map(({ rule }) => rule)))
    properties = withoutKeys(properties, rule.property, (key) => rows.has(targetRow(rule, entity.key, key)));
  return { ...entity, properties };
}
