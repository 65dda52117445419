/** Tells whoever subscribes about each operation. With no subscriber nothing here runs. */
import { channel } from "node:diagnostics_channel";

/** What is published on the diagnostics channel `ancestore:operation` when an operation ends. */
export interface OperationEvent {
  /** The method's name, such as `getAll` or `query.page`. */
  readonly operation: string;
  /** In milliseconds. */
  readonly duration: number;
  readonly namespace: string;
  readonly inTransaction: boolean;
  /** Present if it failed. */
  readonly error?: unknown;
  /** The kind that it is about, if there is just one. It is worked out when it is read, and is not enumerable. */
  readonly kind?: string | undefined;
  /** A query in the style of GQL, with `?` for each value. It is worked out when it is read, and is not enumerable. */
  readonly query?: string | undefined;
}

/** An operation that is about to run. */
export interface Operation {
  readonly name: string;
  /** A `step` is part of another operation. One in the `background` belongs to no call, whichever set it going. */
  readonly role: "call" | "step" | "background";
  readonly namespace: string;
  readonly inTransaction: boolean;
  kind(): string | undefined;
  query(): string | undefined;
  /** For a query: its plan as things are now, and the index that it lacks. */
  readonly advise: (() => Promise<string>) | undefined;
}

/** Must call `work` once, and give its outcome. */
export type Observer = <T>(operation: Operation, work: () => Promise<T>) => Promise<T>;

const ends = channel("ancestore:operation");

const observers = new Set<Observer>();

export function isObserved(): boolean {
  return ends.hasSubscribers || observers.size > 0;
}

/** Puts every operation in the process within `observer`. Returns the function that stops it. */
export function observe(observer: Observer): () => void {
  observers.add(observer);
  return () => void observers.delete(observer);
}

/** For a step within an operation, which is no event of its own. */
export function observed<T>(operation: Operation, work: () => Promise<T>): Promise<T> {
  return [...observers].reduceRight((inner, observer) => () => observer(operation, inner), work)();
}

export async function published<T>(operation: Operation, work: () => Promise<T>): Promise<T> {
  const started = performance.now();
  let failure: { error: unknown } | undefined;
  try {
    return await observed(operation, work);
  } catch (error) {
    failure = { error };
    throw error;
  } finally {
    const { name, namespace, inTransaction } = operation;
    const event: OperationEvent = {
      operation: name,
      duration: performance.now() - started,
      namespace,
      inTransaction,
      ...failure,
    };
    ends.publish(
      Object.defineProperties(event, {
        kind: { get: () => operation.kind() },
        query: { get: () => operation.query() },
      }),
    );
  }
}
