/**
 * Reaches the internals of a bundled copy of class-transformer, which has no files to import. Each probe watches one
 * synchronous call that runs none of the application's code, and puts back what it changed.
 */
import type { Exclude, Expose, instanceToPlain, Transform } from "class-transformer";
import { TABLE_OF } from "./decorator-tables.js";
import type { Executor } from "./internals.js";

export interface PublicApi {
  readonly Exclude: typeof Exclude;
  readonly Expose: typeof Expose;
  readonly Transform: typeof Transform;
  readonly instanceToPlain: typeof instanceToPlain;
}

/** The prototype of its executor, whose constructor gives itself away by assigning `transformationType`. */
export function executorBehind(api: PublicApi): Executor {
  let found: Executor | undefined;
  Object.defineProperty(Object.prototype, "transformationType", {
    configurable: true,
    set(this: object) {
      found = Object.getPrototypeOf(this) as Executor;
    },
  });
  try {
    api.instanceToPlain(null);
  } finally {
    Reflect.deleteProperty(Object.prototype, "transformationType");
  }
  if (!found) throw new TypeError("Its executor was not found.");
  return found;
}

/** Its decorators' tables, by their names in a `MetadataStorage`. */
export function tablesBehind(api: PublicApi): object {
  return {
    [TABLE_OF.Expose]: tableWrittenBy(api.Expose()),
    [TABLE_OF.Exclude]: tableWrittenBy(api.Exclude()),
    [TABLE_OF.Transform]: tableWrittenBy(api.Transform(() => undefined)),
  };
}

function tableWrittenBy(decorator: PropertyDecorator): unknown {
  class Probe {}
  const tables: Map<unknown, unknown>[] = [];
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called with its receiver.
  const { has } = Map.prototype;
  Map.prototype.has = function (key) {
    if (key === Probe) tables.push(this);
    return has.call(this, key);
  };
  try {
    decorator(Probe.prototype, "member");
  } finally {
    Map.prototype.has = has;
  }
  tables[0]?.delete(Probe);
  return tables[0];
}
