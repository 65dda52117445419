import { checkInteger, checkOptions, checkSignal } from "../../arguments.js";
import { decodeRecord } from "../../codec/record.js";
import { keyOfEntityRow } from "../../codec/row-keys.js";
import { describe } from "../../describe.js";
import { DatastoreError } from "../../errors.js";
import { isWithin, type Key } from "../../key/key.js";
import type { Model, ModelClass } from "../../model/model.js";
import type { Retention } from "../../store/catalog/catalog.js";
import { followChanges, type LoggedChange } from "../../store/changes/log.js";
import type { Entity } from "../../value/entity.js";
import { revive } from "../hooks.js";
import type { Scope } from "../scope.js";

/** One create, update or delete from the change log. `entity` is what was written, and a delete has none. */
export type Change<T = Model | Entity> = {
  /** It rises by one with each change. Pass the last one that was handled as `after`, to resume. */
  readonly offset: number;
  readonly time: Date;
  readonly key: Key<T>;
} & (
  | { readonly type: "create" | "update"; readonly entity: T }
  | { readonly type: "delete"; readonly entity: undefined }
);

/**
 * Where to start in the change log, and which changes to give.
 * @inline
 */
export interface ChangesOptions {
  /** The offset of the last change that was handled. The default is to start with the oldest change that is kept. */
  readonly after?: number | undefined;
  /** Only the entities of this model or kind. */
  readonly kind?: ModelClass | string | undefined;
  /** Only this entity and its descendants. */
  readonly ancestor?: Key | undefined;
  /** Ends the iteration. So does closing the database. */
  readonly signal?: AbortSignal | undefined;
}

/** The changes that were committed together. */
export interface ChangeSet<T = Model | Entity> {
  /** That of the commit's last change, whether or not that is among `changes`. Pass it as `after`, to resume. */
  readonly offset: number;
  readonly time: Date;
  /** Those that the options admit. There is at least one. */
  readonly changes: Change<T>[];
}

export async function* changes(scope: Scope, options: ChangesOptions): AsyncGenerator<Change, void> {
  for await (const { change } of entries("changes", scope, options)) if (change) yield change;
}

export async function* commits(scope: Scope, options: ChangesOptions): AsyncGenerator<ChangeSet, void> {
  let gathered: Change[] = [];
  // Trimming may have taken the start of the oldest commit.
  let isWhole = false;
  for await (const { entry, change } of entries("commits", scope, options)) {
    isWhole ||= entry.startsCommit || options.after !== undefined;
    if (change && isWhole) gathered.push(change);
    if (!entry.endsCommit) continue;
    if (gathered.length > 0) yield { offset: entry.offset, time: new Date(entry.time), changes: gathered };
    [gathered, isWhole] = [[], true];
  }
}

/** Every entry of the log, with its change if the options admit it. */
async function* entries(
  method: string,
  scope: Scope,
  options: ChangesOptions,
): AsyncGenerator<{ entry: LoggedChange; change: Change | undefined }> {
  checkOptions(method, options, ["after", "kind", "ancestor", "signal"]);
  const { after } = options;
  if (after !== undefined) checkInteger("after", after, 0);
  const signal = checkSignal(options.signal);
  const { store } = scope.database;
  const wanted = keyFilter(scope, options);
  for await (const batch of followChanges(store, after, signal)) {
    for (const entry of batch) {
      if (signal?.aborted || store.lifetime.ended) return;
      const key = keyOfEntityRow(entry.row, scope.database.app);
      yield { entry, change: wanted(key) ? await changeOf(scope, key, entry) : undefined };
    }
  }
}

async function changeOf(
  scope: Scope,
  key: Key<never>,
  { offset, time, record, wasAbsent }: LoggedChange,
): Promise<Change> {
  const common = { offset, time: new Date(time), key };
  if (!record) return { ...common, type: "delete", entity: undefined };
  const stored = decodeRecord(key, record);
  const isNew = wasAbsent || stored.created === stored.stamp;
  return { ...common, type: isNew ? "create" : "update", entity: await revive(scope, stored) };
}

export function checkRetention(option: { readonly retain: Retention }): Retention {
  if ((option as unknown) === true) {
    const message = "The change log needs a bound, as in changes: { retain: { age: 86_400_000 } }.";
    throw new DatastoreError("INVALID_ARGUMENT", message);
  }
  checkOptions("changes", option, ["retain"]);
  checkOptions("changes.retain", option.retain, ["age", "bytes"]);
  const limits = Object.entries(option.retain).filter(([, limit]) => limit !== undefined);
  if (limits.length === 0)
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      "changes.retain needs an age in milliseconds, or a size in bytes.",
    );
  return Object.fromEntries(
    limits.map(([name, limit]) => [name, checkInteger(`changes.retain.${name}`, limit, 1)]),
  );
}

/** The root handle sees every namespace. */
function keyFilter(scope: Scope, options: ChangesOptions): (key: Key) => boolean {
  const schema = typeof options.kind === "function" ? scope.registry.schemaOf(options.kind) : undefined;
  if (schema?.base) {
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `A delete does not tell its subkind, so follow ${schema.base.class.name} and not ${schema.class.name}.`,
    );
  }
  const kind = schema?.kind ?? options.kind;
  if (kind !== undefined && typeof kind !== "string") {
    throw new DatastoreError("INVALID_ARGUMENT", `kind takes a model or a name, got ${describe(kind)}.`);
  }
  const ancestor =
    options.ancestor === undefined ? undefined : scope.placeComplete(options.ancestor, "ancestor");
  return (key) =>
    (scope.namespace === undefined || key.namespace === scope.namespace) &&
    (kind === undefined || key.kind === kind) &&
    (!ancestor || isWithin(key, ancestor));
}
