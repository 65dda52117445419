/**
 * A cache that does not go stale, built from get, set and delete alone.
 *
 * Each row has a token entry and a value entry, and the value names the token that it was read under. A reader makes
 * sure of a token *before* it reads the engine. A writer locks the token, commits, and removes the token before it
 * resolves. Tokens are random and never return, so a value read before a write is dead once that write has resolved,
 * however late it lands and whatever is evicted.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { ByteString } from "../codec/byte-string.js";
import { TABLE } from "../codec/row-keys.js";
import type { Check, Commit, Connection } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import type { CacheLifetime } from "../store/entity-store.js";
import type { RowCache } from "../store/store.js";
import type { CacheSettings, CacheStats } from "./cache-options.js";
import {
  decodeEntry,
  encodeEntry,
  entryNames,
  freshToken,
  isToken,
  LOCK,
  originOf,
  RELEASED,
  type EntryNames,
  type ValueEntry,
} from "./entries.js";
import { GuardedStore } from "./guarded-store.js";
import { localStore } from "./local-store.js";

/** A lock that outlives its writer only sends readers to the engine. */
const LOCK_TTL = 30_000;
const RELEASED_TTL = 1000;
const RELEASE_ATTEMPTS = 6;

type RowValue = Uint8Array | undefined;

/** A read of the engine for one row, which other misses may share. */
interface Fill {
  readonly row: ByteString;
  readonly names: EntryNames;
  readonly origin: string;
  readonly ttl: number;
  readonly needsToken: boolean;
  /** Known to have been in the cache before the read began. Without one, the value is not stored. */
  token: string | undefined;
  started: boolean;
  readonly value: Promise<RowValue>;
}

export class CacheThrough implements RowCache {
  readonly #store: GuardedStore;
  readonly #releaseStore: (() => void) | undefined;
  readonly #fills = new Map<ByteString, Fill>();
  #last: { location: string; run: string; origin: string } | undefined;
  #hits = 0;
  #misses = 0;

  constructor(
    private readonly connection: Connection,
    private readonly databaseId: () => string,
    private readonly settings: CacheSettings,
  ) {
    const { store, release } = settings.store
      ? { store: settings.store, release: undefined }
      : localStore(databaseId());
    this.#store = new GuardedStore(store, settings);
    this.#releaseStore = release;
  }

  get stats(): CacheStats {
    return { hits: this.#hits, misses: this.#misses, errors: this.#store.errors };
  }

  async get(rows: readonly ByteString[], lifetimeOf: (i: number) => CacheLifetime): Promise<RowValue[]> {
    const lifetimes = rows.map((_, i) => lifetimeOf(i) ?? this.settings.ttl);
    const cacheable = rows.filter((_, i) => lifetimes[i] !== false);
    const names = cacheable.map((row) => entryNames(this.databaseId(), row));
    const isUsable = (): boolean => cacheable.length > 0 && !this.#store.isResting;
    if (isUsable() && this.#store.run === undefined) await this.#store.learnRun();
    const origin = this.#origin();
    const entries =
      isUsable() && origin
        ? await this.#store.getAll(names.flatMap(({ token, value }) => [token, value]))
        : [];
    if (!isUsable() || !origin || origin !== this.#origin()) {
      this.#misses += cacheable.length;
      return this.connection.get(rows);
    }

    const fills: Fill[] = [];
    let deliver!: (values: Promise<RowValue[]>) => void;
    const delivered = new Promise<RowValue[]>((resolve) => (deliver = resolve));
    const uncached = this.#getAll(rows.filter((_, i) => lifetimes[i] === false));
    let next = 0;
    const values = rows.map(async (row, i): Promise<RowValue> => {
      const ttl = lifetimes[i]!;
      if (ttl === false) {
        const position = i - next;
        return (await uncached)[position];
      }
      const [own, token, entry] = [names[next]!, entries[2 * next], entries[2 * next++ + 1]];
      const cached = this.#decode(own.value, entry);
      if (cached && cached.token === token && cached.origin === origin) return (this.#hits++, cached.row);
      this.#misses++;

      // A read under way will do if it has yet to begin, or if its token is still there: then no write has resolved since.
      const other = this.#fills.get(row);
      if (
        other?.origin === origin &&
        (!other.started || (other.token !== undefined && other.token === token))
      )
        return other.value;
      const position = fills.length;
      const value = delivered.then((all) => all[position]);
      const needsToken = token !== LOCK && !isToken(token);
      const fill = {
        row,
        names: own,
        origin,
        ttl,
        needsToken,
        token: isToken(token) ? token : undefined,
        started: false,
        value,
      };
      fills.push(fill);
      this.#fills.set(row, fill);
      return value;
    });
    const [found] = await Promise.all([Promise.all(values), fills.length > 0 && this.#fill(fills, deliver)]);
    return found;
  }

  async commit(commit: Commit): Promise<Check | undefined> {
    const tokens = commit.writes
      .filter(({ key }) => key.startsWith(TABLE.entities) || key.startsWith(TABLE.claims))
      .map(({ key }) => entryNames(this.databaseId(), key).token);
    if (tokens.length === 0) return this.connection.commit(commit);

    const { writeWhenDown } = this.settings;
    const locked = await this.#store.setAll(tokens.map((key) => ({ key, value: LOCK, ttl: LOCK_TTL })));
    if (locked.includes(false) && !writeWhenDown) {
      const cause = this.#store.lastError;
      await this.#store.deleteAll(tokens.filter((_, i) => locked[i]));
      throw new DatastoreError(
        "CACHE_UNAVAILABLE",
        `Nothing was written, because the cache could not be told. ${cause?.message}`,
        { cause },
      );
    }

    // A commit that throws may have gone through, so the tokens go in every case.
    const failed = await this.connection.commit(commit).catch(async (error: unknown) => {
      await this.#release(tokens, 1);
      throw error;
    });
    const mustRelease = !failed && !writeWhenDown;
    if (!(await this.#release(tokens, mustRelease ? RELEASE_ATTEMPTS : 1)) && mustRelease) {
      const message =
        "The write is stored, but the cache failed straight afterwards, so it may serve the old value until that expires. Do not repeat the write.";
      throw new DatastoreError("CACHE_NOT_CLEARED", message, { cause: this.#store.lastError });
    }
    return failed;
  }

  close(): void {
    this.#store.close();
    this.#releaseStore?.();
  }

  async #fill(fills: readonly Fill[], deliver: (values: Promise<RowValue[]>) => void): Promise<void> {
    try {
      const claims = fills.flatMap((fill) =>
        fill.needsToken ? { fill, key: fill.names.token, value: freshToken(), ttl: fill.ttl } : [],
      );
      const claimed = await this.#store.setAll(claims);
      claims.forEach(({ fill, value }, i) => (fill.token = claimed[i] ? value : undefined));

      for (const fill of fills) fill.started = true;
      const read = this.connection.get(fills.map(({ row }) => row));
      deliver(read);
      const values = await read;
      await this.#store.setAll(
        fills.flatMap(({ names, token, origin, ttl }, i) =>
          token ? { key: names.value, value: encodeEntry(names.value, token, origin, values[i]), ttl } : [],
        ),
      );
    } finally {
      for (const fill of fills) if (this.#fills.get(fill.row) === fill) this.#fills.delete(fill.row);
    }
  }

  /** A reader may have replaced the lock with a token, so each entry must be known to be gone or overwritten. */
  async #release(tokens: readonly string[], attempts: number): Promise<boolean> {
    const deleted = await this.#store.deleteAll(tokens);
    let left = tokens.filter((_, i) => !deleted[i]);
    for (let attempt = 0; left.length > 0 && attempt < attempts; attempt++) {
      if (attempt > 0) await sleep(2 ** attempt);
      const overwritten = await this.#store.setAll(
        left.map((key) => ({ key, value: RELEASED, ttl: RELEASED_TTL })),
      );
      left = left.filter((_, i) => !overwritten[i]);
    }
    return left.length === 0;
  }

  #origin(): string | undefined {
    const [location, { run }] = [this.connection.location?.() ?? "", this.#store];
    if (run === undefined) return undefined;
    if (this.#last?.location !== location || this.#last.run !== run)
      this.#last = { location, run, origin: originOf(location, run) };
    return this.#last.origin;
  }

  #decode(name: string, entry: unknown): ValueEntry | undefined {
    if (entry === undefined || entry === null) return undefined;
    const decoded = decodeEntry(name, entry);
    if (decoded !== "garbage") return decoded;
    this.#store.report(`The cache holds garbage under ${name}.`);
    return undefined;
  }

  async #getAll(rows: readonly ByteString[]): Promise<RowValue[]> {
    return rows.length === 0 ? [] : this.connection.get(rows);
  }
}
