/** Turns mutations into one commit: records, index rows, claims, and checks on all that they were derived from. */
import type { ByteString } from "../../codec/byte-string.js";
import { encodeRecord, hasExpired, type StoredEntity } from "../../codec/record.js";
import { entityRow } from "../../codec/row-keys.js";
import type { Check, Reader, Row, Write } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import { claimsOf } from "../../indexes/claims.js";
import { indexRows, KEPT, POPULATED } from "../../indexes/index-rows.js";
import { hasSameRows } from "../../indexes/search/search-rows.js";
import { withId, type Key } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import type { Catalog } from "../catalog/catalog.js";
import type { IdAllocator } from "../id-allocator.js";
import { ClaimLedger, type Clash } from "./claim-ledger.js";
import { LengthLedger } from "./length-ledger.js";
import { DELETE, type Mutation } from "./mutation.js";
import { PropertyFault } from "./property-fault.js";
import { keepReferences } from "./references.js";
import { nextEntity, openSlot, recordCheck, type Slot } from "./slot.js";
import { checkEntityCount, checkWriteSize, sizeOf } from "./write-limits.js";

export interface PlannedCommit {
  readonly checks: Check[];
  readonly writes: Write[];
  /** What each mutation left at its key. */
  readonly results: (StoredEntity | undefined)[];
}

export interface CommitBasis {
  /** For the entities that the mutations name. It may be a guess, since the commit checks what it gave. */
  readonly reader: Pick<Reader, "get">;
  /** For those that references lead to or come from. */
  readonly related: Reader;
  readonly catalog: Catalog;
  readonly now: number;
}

/** A batch of mutations, whose automatic ids stay the same from one attempt to the next unless they are in use. */
export class WriteBatch {
  readonly #keys: Key[];
  /** The positions of the keys that came with no id. */
  readonly #automatic: readonly number[];
  #needIds: readonly number[];
  #collisions = 0;
  #stride = 0;

  constructor(
    private readonly mutations: readonly Mutation[],
    private readonly ids: IdAllocator,
  ) {
    checkEntityCount(mutations.length);
    this.#keys = mutations.map(({ key }) => key);
    this.#automatic = [...this.#keys.keys()].filter((i) => !this.#keys[i]!.isComplete);
    this.#needIds = this.#automatic;
  }

  /** Such a batch can be planned against an empty database, and its checks will tell if that was wrong. */
  get onlyInserts(): boolean {
    return this.mutations.every(({ insert, key }) => insert || !key.isComplete);
  }

  async plan({ reader, related, catalog, now }: CommitBasis): Promise<PlannedCommit> {
    let rows: ByteString[];
    let stored: (Uint8Array | undefined)[];
    do {
      if (this.#needIds.length > 0) await this.#assignIds();
      rows = this.#keys.map(entityRow);
      stored = await reader.get(rows);
    } while (this.#findIdsInUse(rows, stored));

    const slots = new Map<ByteString, Slot>();
    const results = this.mutations.map((mutation, i) => {
      const key = this.#keys[i]!;
      let slot = slots.get(rows[i]!);
      if (!slot) slots.set(rows[i]!, (slot = openSlot(key, stored[i], mutation.change === DELETE)));
      const current = slot.after && !hasExpired(slot.after, now) ? slot.after : undefined;
      if (current && mutation.insert) {
        throw new DatastoreError(
          "ALREADY_EXISTS",
          `${key.toString()} already exists. Use put to replace it.`,
        );
      }
      const draft = mutation.change(current);
      if (draft && draft === current) return current;
      const isNewId = !mutation.key.isComplete;
      return (slot.after =
        draft &&
        nextEntity(key, isNewId, draft, current, slot.after ?? slot.before, catalog.layout(key.kind)));
    });

    const commit: PlannedCommit = { checks: [catalog.check], writes: [], results };
    if (catalog.hasReferences)
      for (const check of await keepReferences(slots, related, catalog, now)) commit.checks.push(check);
    const ledger = new ClaimLedger();
    const lengths = new LengthLedger();
    let bytes = 0;
    for (const [row, slot] of slots) {
      const planned = commit.writes.length;
      planSlot(row, slot, catalog, now, commit, ledger, lengths);
      // Checked on the way, since a batch far over the limit would exhaust the memory before its end.
      checkWriteSize((bytes += sizeOf(commit.writes, planned)));
    }
    const [clash] = ledger.isEmpty ? [] : await ledger.settle(reader, now, commit);
    if (clash) throw uniqueViolation(clash, slots.get(entityRow(clash.key))!.after!);
    if (!lengths.isEmpty) await lengths.settle(reader, commit);
    checkWriteSize(sizeOf(commit.writes));
    return commit;
  }

  async #assignIds(): Promise<void> {
    const byKind = new Map<string, number[]>();
    for (const i of this.#needIds) {
      const { kind } = this.#keys[i]!;
      if (!byKind.get(kind)?.push(i)) byKind.set(kind, [i]);
    }
    for (const [kind, positions] of byKind) {
      const first = (await this.ids.take(kind, this.#stride + positions.length)) + this.#stride;
      positions.forEach((i, n) => (this.#keys[i] = withId(this.#keys[i]!, first + n)));
    }
    this.#needIds = [];
  }

  /** The stride doubles, so that a long run of imported ids is crossed in a few steps. */
  #findIdsInUse(rows: readonly ByteString[], stored: readonly (Uint8Array | undefined)[]): boolean {
    if (this.#automatic.length === 0) return false;
    const chosen = new Set(rows.filter((_, i) => this.mutations[i]!.key.isComplete));
    this.#needIds = this.#automatic.filter((i) => stored[i] || chosen.has(rows[i]!));
    if (this.#needIds.length === 0) return false;
    this.#stride = this.#collisions++ < 4 ? 0 : this.#stride * 2 + 1;
    return true;
  }
}

function planSlot(
  row: ByteString,
  slot: Slot,
  catalog: Catalog,
  now: number,
  { checks, writes }: PlannedCommit,
  ledger: ClaimLedger,
  lengths: LengthLedger,
): void {
  const { stored, before, after } = slot;
  checks.push(recordCheck(row, stored));
  if (after ? after === before : !stored) return;
  const record = after && encodeRecord(after);
  if (record && record.length > LIMITS.entityBytes) {
    throw limitExceeded(`${after.key.toString()} is too large`, record.length, "bytes", LIMITS.entityBytes);
  }
  writes.push({ key: row, value: record });

  const either = after ?? before;
  if (!either) return;
  const layout = catalog.layout(either.key.kind);
  const searches = layout.searches.filter(
    (index) => !(before && after && index.state === "ready" && hasSameRows(index, before, after)),
  );
  const rows = after ? indexRows(layout, after, KEPT, searches) : [];
  const changes = before ? difference(indexRows(layout, before, POPULATED, searches), rows) : rows;
  for (const write of changes) writes.push(write);
  lengths.note(layout, either.key, changes);

  if (layout.uniques.length === 0) return;
  const held = new Map(before && claimsOf(layout, before, POPULATED).map((claim) => [claim.row, claim]));
  const sameTerms = before && after && before.expiresAt === after.expiresAt && !hasExpired(before, now);
  for (const claim of after ? claimsOf(layout, after, KEPT) : []) {
    const kept = held.delete(claim.row) && sameTerms && claim.index.state === "ready";
    if (!kept) ledger.take(claim, after!);
  }
  for (const claim of held.values()) ledger.release(claim, before!);
}

/** The writes that turn some rows into others. */
function difference(from: readonly Row[], to: readonly Row[]): Write[] {
  const left = new Map(from.map(({ key, value }) => [key, value]));
  const writes: Write[] = to.filter(({ key, value }) => {
    const old = left.get(key);
    left.delete(key);
    return !old || (old !== value && Buffer.compare(old, value) !== 0);
  });
  for (const key of left.keys()) writes.push({ key, value: undefined });
  return writes;
}

function uniqueViolation({ index, key, holder }: Clash, entity: StoredEntity): PropertyFault {
  const paths = index.columns.map(({ property }) => property);
  const names = paths.map((path) => `"${path}"`).join(" with ");
  const message = `${key.kind} ${key.toString()}: ${names} must be unique, and ${holder.toString()} has the same value.`;
  return new PropertyFault(
    "UNIQUE_VIOLATION",
    message,
    entity,
    paths.map((path) => ({ path, message: "must be unique" })),
  );
}
