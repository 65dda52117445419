import { afterPrefix, justAfter, prefixRange, type ByteString, type Range } from "../../codec/byte-string.js";
import { hasExpired, peekExpiry } from "../../codec/record.js";
import { MAX_KEY_BYTES, type Row } from "../../engine/engine.js";
import { columnsEnd, CUT_BYTES } from "../../indexes/columns.js";
import { fullColumns } from "../../indexes/index-rows.js";
import { rowPrefix } from "../../indexes/kind-layout.js";
import { decodeNotes } from "../../indexes/row-notes.js";
import { LIMITS } from "../../limits.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { after, afterGroup, fromGroup, precedes } from "../order.js";
import type { Scan } from "../plan/access.js";
import type { Located, QueryContext } from "../query-context.js";
import { contains, EVERYTHING, intersect, type ValueSet } from "../value-set.js";
import type { Hit, Source } from "./source.js";
import { TopK } from "./top-k.js";

/** How many entities to hold at once while placing the rows of a large group. They have long values. */
const GROUP_CHUNK = 64;

/** Working out the rows of an expired entity takes as long as reading this many. */
const ROWS_PER_EXPIRED = 16;

/**
 * Reads an index as if no row had been cut.
 *
 * Rows that were cut to the same bytes form a *group*. A group is in the right place among the other rows, but the
 * order within it is unknown, so its entities are read to learn their full positions. Nothing above this class
 * has to know.
 */
export class IndexScan implements Source {
  readonly #prefix: ByteString;
  #remaining: ValueSet;

  constructor(
    private readonly scan: Scan,
    private readonly reverse: boolean,
    query: CheckedQuery,
    private readonly context: QueryContext,
  ) {
    this.#prefix = rowPrefix(scan.index, query.namespace, query.ancestor);
    this.#remaining = scan.positions;
  }

  narrow(range: Range): void {
    this.#remaining = intersect(this.#remaining, [range]);
  }

  async next(count: number): Promise<Hit[]> {
    for (let limit = count; this.#remaining.length > 0; limit = Math.max(limit, GROUP_CHUNK)) {
      const span = this.#remaining.at(this.reverse ? -1 : 0)!;
      const rows = await this.context.scan(this.#rowRange(span), { limit, reverse: this.reverse });
      const hits = rows.length < limit ? this.#finishSpan(rows, span) : this.#continueSpan(rows, span);
      const found = hits instanceof Promise ? await hits : hits;
      if (found.length > 0) return found;
    }
    return [];
  }

  probe(hits: readonly Hit[]): Promise<Hit[]> | undefined {
    const possible = hits.filter(({ position }) => contains(this.#remaining, position));
    const rows = possible.map(({ position }) => this.#prefix + this.scan.fixed + position);
    if (rows.some((row) => this.#isCut(row))) return undefined;
    if (rows.length === 0) return Promise.resolve([]);
    return this.context.probe(rows).then((exists) => possible.filter((_, i) => exists[i]));
  }

  /**
   * How many rows it has yet to read in a range of positions, if the engine can count them. An entity counts once for
   * each of its rows. The result may stop short anywhere past `enough`.
   */
  async countRows(within: Range = EVERYTHING, enough: number = Infinity): Promise<number | undefined> {
    const { context } = this;
    const spans = intersect(this.#remaining, [within]);
    const room = CUT_BYTES - this.scan.fixed.length;
    // A bound that is no longer than the cut cannot fall within a group.
    if (spans.some(({ start, end }) => start.length > room || end.length > room)) return undefined;
    const ranges = spans.map((span) => this.#rowRange(span));
    const wanted = context.layout.mayExpire ? enough + enough / ROWS_PER_EXPIRED : enough;
    let total = 0;
    for (const range of ranges) {
      const rows = total < wanted ? await context.count(range, Math.ceil(wanted - total)) : 0;
      if (rows === undefined) return undefined;
      total += rows;
    }
    if (!context.layout.mayExpire || total === 0) return total;
    const expired = await context.expiredRows(Math.floor(Math.min(total, enough) / ROWS_PER_EXPIRED));
    return expired && total - expired.filter((row) => ranges.some((range) => contains([range], row))).length;
  }

  #finishSpan(rows: Row[], span: Range): Hit[] | Promise<Hit[]> {
    this.#leave(span);
    return this.#toHits(rows, span);
  }

  #continueSpan(rows: Row[], span: Range): Hit[] | Promise<Hit[]> {
    const { key } = rows.at(-1)!;
    const positionAt = this.#prefix.length + this.scan.fixed.length;
    if (!this.#isCut(key)) {
      this.narrow(after(key.slice(positionAt), this.reverse));
      return this.#toHits(rows, span);
    }
    // The last group may go on beyond these rows. Leave it for the next call, unless it is all that there is.
    const group = key.slice(0, this.#prefix.length + CUT_BYTES);
    const earlier = rows.filter((row) => !row.key.startsWith(group));
    if (earlier.length === 0) return this.#readGroup(group, span);
    this.narrow(fromGroup(group.slice(positionAt), this.reverse));
    return this.#toHits(earlier, span);
  }

  /** Reads a group of any size. If its positions do not fit in memory, a later call reads it again for the rest. */
  async #readGroup(group: ByteString, span: Range): Promise<Hit[]> {
    const top = new TopK<Hit>(Infinity, this.reverse);
    for (let range = prefixRange(group); ;) {
      const rows = await this.context.scan(range, { limit: GROUP_CHUNK });
      for (const hit of await this.#toHits(rows, span)) top.add(hit);
      if (top.bytes > LIMITS.sortBytes / 2) top.halve();
      if (rows.length < GROUP_CHUNK) break;
      range = { start: justAfter(rows.at(-1)!.key), end: range.end };
    }
    const hits = top.sorted();
    const shared = group.slice(this.#prefix.length + this.scan.fixed.length);
    // The next span may reach into the same group, so only this span is marked as read.
    const rest =
      top.cutoff !== undefined ? after(top.cutoff, this.reverse) : afterGroup(shared, this.reverse);
    const [unread] = shared === "" && top.cutoff === undefined ? [] : intersect([span], [rest]);
    if (unread) this.narrow(rest);
    else this.#leave(span);
    return hits;
  }

  #leave(span: Range): void {
    this.#remaining = this.#remaining.filter((other) => other !== span);
  }

  /** Synchronous unless some row was cut. */
  #toHits(rows: readonly Row[], span: Range): Hit[] | Promise<Hit[]> {
    const { index, fixed, fixedColumns } = this.scan;
    const columnsAt = this.#prefix.length;
    const hits: Hit[] = [];
    const cut: CutRow[] = [];
    for (const { key, value } of rows) {
      if (index.type === "entities") {
        if (hasExpired({ expiresAt: peekExpiry(value) }, this.context.now)) continue;
        const path = key.slice(columnsAt);
        hits.push({ position: path, path, repeats: false, bigint: false, record: value, entity: undefined });
        continue;
      }
      const notes = decodeNotes(value);
      if (hasExpired(notes, this.context.now)) continue;
      const pathAt = columnsEnd(key, columnsAt, index.columns);
      const hit: Hit = {
        position: key.slice(columnsAt + fixed.length),
        path: key.slice(Math.min(pathAt, columnsAt + CUT_BYTES)),
        repeats: notes.repeatsUpTo > fixedColumns,
        bigint: notes.bigint,
        record: undefined,
        entity: undefined,
      };
      if (pathAt - columnsAt <= CUT_BYTES) hits.push(hit);
      else cut.push({ hit, path: hit.path, kept: key.slice(columnsAt, columnsAt + CUT_BYTES) });
    }
    return cut.length === 0 ? hits : this.#restore(cut, hits, span);
  }

  /** Replaces each cut row by the full rows that it stands for. */
  async #restore(cut: readonly CutRow[], hits: Hit[], span: Range): Promise<Hit[]> {
    const { index, fixed } = this.scan;
    await this.context.load(cut);
    for (const { hit, kept, entity } of cut) {
      for (const columns of fullColumns(this.context.layout, index, entity!)) {
        if (!columns.startsWith(kept) || !columns.startsWith(fixed)) continue;
        const position = columns.slice(fixed.length) + hit.path;
        if (contains([span], position)) hits.push({ ...hit, position });
      }
    }
    return hits.sort((a, b) => (precedes(a.position, b.position, this.reverse) ? -1 : 1));
  }

  /** The rows that hold a span. A bound that falls within a group is moved out to the group's edge. */
  #rowRange(span: Range): Range {
    const start = this.#prefix + this.scan.fixed + span.start;
    const end = this.#prefix + this.scan.fixed + span.end;
    const groupEnd = this.#prefix.length + CUT_BYTES;
    return {
      start: start.slice(0, this.#isCut(start) ? groupEnd : MAX_KEY_BYTES),
      end: this.#isCut(end) ? afterPrefix(end.slice(0, groupEnd)) : end.slice(0, MAX_KEY_BYTES),
    };
  }

  #isCut(key: ByteString): boolean {
    const groupEnd = this.#prefix.length + CUT_BYTES;
    return key.length > groupEnd && columnsEnd(key, this.#prefix.length, this.scan.index.columns) > groupEnd;
  }
}

interface CutRow extends Located {
  readonly hit: Hit;
  /** The bytes of its columns that the row holds. */
  readonly kept: ByteString;
}
