import Keyv from "keyv";
import type { CacheStore } from "./cache-options.js";

const MAX_BYTES = 64 * 1024 * 1024;
const ENTRY_OVERHEAD = 160;

/** What Keyv hands its store when it does not serialize. */
interface Entry {
  readonly value: string;
}

/** Forgets the entries that were used least recently. Keyv's own default store has no bound. */
class BoundedMap {
  /** In order of use. */
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  get(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (entry) this.set(key, entry);
    return entry;
  }

  set(key: string, entry: Entry): void {
    this.delete(key);
    this.#entries.set(key, entry);
    this.#bytes += sizeOf(key, entry);
    if (this.#bytes <= MAX_BYTES) return;
    // Many at a time, because each new iterator first steps over the entries deleted before.
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= MAX_BYTES * 0.9) break;
      this.delete(oldest);
    }
  }

  delete(key: string): boolean {
    const entry = this.#entries.get(key);
    if (entry) this.#bytes -= sizeOf(key, entry);
    return this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
    this.#bytes = 0;
  }
}

function sizeOf(key: string, { value }: Entry): number {
  return key.length + value.length + ENTRY_OVERHEAD;
}

const shared = new Map<string, { readonly store: CacheStore; users: number }>();

/** One for each database, shared by the handles that have it open, so that they see each other's writes. */
export function localStore(databaseId: string): { store: CacheStore; release: () => void } {
  const entry = shared.get(databaseId) ?? {
    store: new Keyv({
      store: new BoundedMap(),
      serialize: undefined,
      deserialize: undefined,
      useKeyPrefix: false,
    }),
    users: 0,
  };
  shared.set(databaseId, entry);
  entry.users++;
  return { store: entry.store, release: () => void (--entry.users === 0 && shared.delete(databaseId)) };
}
