/** Runs `@BeforeSave` hooks so that a save with them behaves like one without. */
import { Model } from "../../model/model.js";
import type { Class } from "../../schema/definition.js";
import { EditWatch, type Edit } from "../edits/edit-watch.js";
import type { UndoLog } from "../edits/undo-log.js";
import { callHook } from "../hooks.js";
import type { Scope } from "../scope.js";
import type { Stored } from "../targets.js";
import { insideWriteHook } from "./write-order.js";

/**
 * Runs the hooks one after another, and then `read`, which copies the values. All of it is synchronous until a hook
 * returns a promise. The caller then goes on, and what it changes before its own next `await` is no part of this save.
 */
export function afterSaveHooks<T>(
  scope: Scope,
  targets: readonly Stored[],
  undoLog: UndoLog,
  read: () => T,
): T | Promise<T> {
  const hooked = targets.filter((target) => hooksOf(scope, target).length > 0) as Model[];
  if (hooked.length === 0) return read();

  const calls = hooked
    .flatMap((instance) => hooksOf(scope, instance).map((method) => ({ instance, method })))
    .values();
  const runUntilPending = (): PromiseLike<unknown> | undefined => {
    for (const { instance, method } of calls) {
      const result = callHook(instance, method) as PromiseLike<unknown> | undefined;
      if (typeof result?.then === "function") return result;
    }
    return undefined;
  };
  const watch = new EditWatch(hooked);
  const record = (): void => undoLog.add(watch.edits());
  const later = new LaterEdits();

  return insideWriteHook(() => {
    let pending: PromiseLike<unknown> | undefined;
    try {
      pending = runUntilPending();
    } finally {
      if (!pending) record();
    }
    if (!pending) return read();
    return later.watching(targets, async () => {
      try {
        for (; pending; pending = later.without(runUntilPending)) await pending;
      } finally {
        later.without(record);
      }
      return later.without(read);
    });
  });
}

function hooksOf({ registry }: Scope, target: Stored): readonly string[] {
  return target instanceof Model ? registry.schemaOf(target.constructor as Class).beforeSave : [];
}

/** How many saves are waiting for hooks on each instance. */
const waiting = new WeakMap<object, number>();

/** What a save's caller changes once the call has returned. It is made before any hook runs, to resume before they do. */
class LaterEdits {
  #watch: EditWatch | undefined;
  #edits: Edit[] = [];

  constructor() {
    queueMicrotask(() => (this.#edits = this.#watch?.edits() ?? []));
  }

  watching<T>(targets: readonly Stored[], work: () => Promise<T>): Promise<T> {
    const count = (step: number): void =>
      targets.forEach((target) => waiting.set(target, (waiting.get(target) ?? 0) + step));
    // The hooks of an earlier save may resume first, and what they change would pass for the caller's.
    this.#watch = new EditWatch(targets.filter((target) => !waiting.get(target)));
    count(1);
    return work().finally(() => count(-1));
  }

  without<T>(work: () => T): T {
    const undone = this.#edits.filter((edit) => edit.undo());
    try {
      return work();
    } finally {
      for (const edit of undone) edit.redo();
    }
  }
}
