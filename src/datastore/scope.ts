import type { CacheThrough } from "../cache/cache-through.js";
import type { StoredEntity } from "../codec/record.js";
import { describe, quote } from "../describe.js";
import { DatastoreError, rethrowerFromHere } from "../errors.js";
import { invalidKey, projectOf } from "../key/key-parts.js";
import { DEFAULT_APP, inNamespace, Key, moveKey, type Partition } from "../key/key.js";
import { Registry } from "../model/registry.js";
import type { Queues } from "../queues.js";
import type { Mutation } from "../store/commits/mutation.js";
import type { EntityStore } from "../store/entity-store.js";
import type { Store } from "../store/store.js";
import type { WatchPoll } from "../store/watches/poll.js";
import type { Ambient } from "./ambient.js";
import { isObserved, observed, published, type Operation } from "./diagnostics/operations.js";
import { kindOf, queryTextOf } from "./diagnostics/subjects.js";
import type { Attempt, Joined } from "./transactions/attempt.js";

/**
 * What `db` means inside a transaction's callback.
 * @inline
 */
export type OuterHandle = "separate" | "refuse" | "join";

/** What every handle on one open database shares. */
export interface Database {
  readonly store: Store;
  readonly registry: Registry;
  readonly app: string;
  readonly strict: boolean;
  readonly cache: CacheThrough | undefined;
  readonly outerHandle: OuterHandle;
  /**
   * The transaction or the watch whose callback is running. A transaction is not tracked if `outerHandle` is
   * `separate`.
   */
  readonly enclosing: Ambient<Scope>;
  readonly writeOrder: Queues;
  readonly poll: WatchPoll;
  /** Gets the errors that have no caller. */
  readonly onError: ((error: unknown) => unknown) | undefined;
  /** Makes the handle that `include` and `watch` give to their functions. */
  readonly handleOn: (scope: Scope) => object;
}

const WRITE_REFUSALS = {
  readOnly: ["READ_ONLY", "The transaction is read-only, so it cannot write."],
  outerHandle: [
    "INVALID_ARGUMENT",
    `This write went through db inside a transaction's callback, so it would not be rolled back. Use tx, or open the database with outerHandle: "join".`,
  ],
} as const;

export interface Placement {
  /** Absent for the root handle, which takes keys of any. */
  readonly namespace?: string | undefined;
  readonly attempt?: Attempt | undefined;
  /** The innermost of the transactions that have joined the attempt. */
  readonly joined?: Joined | undefined;
  /** Why it may not write, if the store would let it. */
  readonly refusal?: keyof typeof WRITE_REFUSALS | undefined;
  /** It is that of a watch, which must know of every read, so the outer handle joins it. */
  readonly watching?: boolean | undefined;
  /** Its operations are set off by a timer or by a change, and not by a call. */
  readonly background?: boolean | undefined;
  /**
   * Gives the ancestor that a request is confined to. Includes, and the references that its body sets, stay within it.
   */
  readonly boundary?: (() => Key | undefined) | undefined;
}

/** The private half of a `Handle`: which database, namespace and transaction its operations take place in. */
export class Scope {
  readonly namespace: string | undefined;
  readonly attempt: Attempt | undefined;
  readonly entityStore: EntityStore;
  readonly registry: Registry;
  readonly partition: Partition;
  /** Under `strictModels`, a view stores a key in a property with its namespace, so that an entity has one spelling. */
  readonly heldKey: ((key: Key) => Key) | undefined;

  constructor(
    readonly database: Database,
    readonly placement: Placement = {},
  ) {
    const { namespace, attempt } = placement;
    this.namespace = namespace;
    this.attempt = attempt;
    this.entityStore = attempt?.entityStore ?? database.store;
    this.registry = database.registry;
    this.partition = { namespace: namespace ?? "", app: database.app, database: "" };
    this.heldKey =
      namespace && this.registry.strict
        ? (key) => inNamespace(key, { namespace, app: key.app, database: key.database })
        : undefined;
  }

  with(changes: Placement): Scope {
    return new Scope(this.database, { ...this.placement, ...changes });
  }

  withoutModels(): Scope {
    return new Scope({ ...this.database, registry: new Registry([]), strict: false }, this.placement);
  }

  /** What this scope stands for at the moment of a call, which may come from within a transaction's callback. */
  get current(): Scope {
    const { enclosing, outerHandle } = this.database;
    const inner = this.attempt ? undefined : enclosing.current;
    if (!inner) return this;
    const { attempt, joined, refusal, watching } = inner.placement;
    return this.with(
      watching || outerHandle === "join" ? { attempt, joined, refusal } : { refusal: "outerHandle" },
    );
  }

  /**
   * Runs a public operation: refused after the end, awaited by it, and published.
   * @param subject The key, entity, model or query that it was given, or a list of them.
   */
  run<T>(
    operation: string,
    work: () => Promise<T>,
    subject?: unknown,
    advise?: Operation["advise"],
  ): Promise<T> {
    const result = this.entityStore.lifetime.during(
      isObserved() ? () => published(this.#operation(operation, subject, advise), work) : work,
    );
    return this.attempt?.track(result) ?? result;
  }

  /** The same for an operation that commits, whose errors also show who called it. */
  runWriting<T>(operation: string, work: () => Promise<T>, subject?: unknown): Promise<T> {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it only names a frame
    const rethrow = rethrowerFromHere(this.runWriting);
    return this.run(operation, () => work().catch(rethrow), subject);
  }

  /** Runs a part of an operation that tracing shows by itself. */
  step<T>(name: string, work: () => Promise<T>): Promise<T> {
    return isObserved() ? observed({ ...this.#operation(name, undefined), role: "step" }, work) : work();
  }

  async write(mutations: readonly Mutation[]): Promise<(StoredEntity | undefined)[]> {
    const { refusal } = this.placement;
    if (refusal) {
      const [code, message] = WRITE_REFUSALS[refusal];
      throw new DatastoreError(code, message);
    }
    const results = await this.entityStore.write(mutations);
    if (this.attempt) this.attempt.writes++;
    return results;
  }

  /** Checks that a key belongs here, and gives it this handle's namespace and the database's app. */
  place(key: unknown, what: string): Key {
    if (!(key instanceof Key)) {
      const advice = typeof key === "string" ? " Read a key string with Key.fromUrlsafe." : "";
      throw invalidKey(`${what} takes a Key, got ${describe(key)}.${advice}`);
    }
    this.registry.checkKey(key);
    const { app } = this.database;
    const namespace = key.namespace || this.partition.namespace;
    if (this.namespace !== undefined && namespace !== this.namespace) {
      throw invalidKey(`${key.toString()} is outside the namespace ${quote(this.namespace)} of this handle.`);
    }
    if (key.app === app && key.namespace === namespace) return key;
    if (key.app !== DEFAULT_APP && projectOf(key.app) !== projectOf(app)) {
      throw invalidKey(
        `${key.toString()} belongs to the app ${quote(key.app)}, and this database to ${quote(app)}. Datastore.open({ app }) sets that.`,
      );
    }
    return moveKey(key, { namespace, app, database: key.database });
  }

  placeComplete(key: unknown, what: string): Key {
    const placed = this.place(key, what);
    if (!placed.isComplete)
      throw invalidKey(`${what} takes a complete key, and ${placed.toString()} has no id.`);
    return placed;
  }

  /** In a view, a key that a property holds names one entity with the view's namespace and without. */
  otherSpellings(key: Key): Key[] {
    const { namespace } = this.partition;
    if (namespace === "" || !["", namespace].includes(key.namespace)) return [];
    return [moveKey(key, { ...this.partition, namespace: key.namespace ? "" : namespace })];
  }

  #operation(name: string, subject: unknown, advise?: Operation["advise"]): Operation {
    return {
      name,
      role: this.placement.background ? "background" : "call",
      namespace: this.partition.namespace,
      inTransaction: !!this.attempt,
      kind: () => kindOf(name, subject),
      query: () => queryTextOf(name, subject),
      advise,
    };
  }
}
