import type { Scope } from "../scope.js";
import { Attempt } from "../transactions/attempt.js";
import type { Reader } from "../../engine/engine.js";
import { SnapshotStore } from "../../store/snapshots/snapshot-store.js";

/** Runs `work` on one snapshot, however many queries it makes. Once the signal aborts, its next read throws. */
export function withReadView<T>(
  scope: Scope,
  signal: AbortSignal | undefined,
  work: (view: Scope) => Promise<T>,
): Promise<T> {
  const { store } = scope.database;
  return store.withSnapshot((snapshot) => {
    const reader: Reader = {
      get: async (keys) => (signal?.throwIfAborted(), snapshot.get(keys)),
      scan: async (range, options) => (signal?.throwIfAborted(), snapshot.scan(range, options)),
      count: snapshot.count?.bind(snapshot),
    };
    return work(scope.with({ attempt: new Attempt(new SnapshotStore(store, reader, store.now())) }));
  });
}
