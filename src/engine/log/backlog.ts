import { SortedMap } from "../memory/sorted-map.js";
import { withWrites, type Layer } from "../overlay.js";
import { unfenceWrites, type Fence } from "./fence.js";
import type { LogFiles } from "./files.js";
import { positionAfter, writesIn, type LogRecord, type Position } from "./record.js";

/** A generation that takes no more records, and waits to be folded. */
export interface Sealed {
  readonly rows: Layer;
  /** Where the next one begins. */
  readonly next: Position;
  /** There is to be no next one, so its fold takes the fence away. */
  readonly endsLog: boolean;
}

/** What is in the log and not yet in the tree, as far as some record. It never changes, so it can be a snapshot. */
export class Backlog {
  /** What lies over the tree and its cover, from the top down. */
  readonly layers: readonly Layer[];

  private constructor(
    readonly fence: Fence,
    /** Hides the fence. */
    readonly cover: Layer,
    /** The earliest first. */
    readonly sealed: readonly Sealed[],
    /** The writes of the generation that is being appended to. */
    readonly open: Layer,
    /** How many they were. */
    readonly openWrites: number,
    readonly end: Position,
    /** Where the last record begins, unless that has been folded. */
    readonly last: Position | undefined,
  ) {
    const layers = open.isEmpty ? [] : [open];
    for (let i = sealed.length - 1; i >= 0; i--) layers.push(sealed[i]!.rows);
    this.layers = layers;
  }

  static empty(fence: Fence): Backlog {
    return new Backlog(fence, coverOf(fence), [], SortedMap.empty(), 0, fence.start, undefined);
  }

  get hasEnded(): boolean {
    return this.sealed.at(-1)?.endsLog ?? false;
  }

  /** Nothing can be appended until there has been a fold. */
  get isStuck(): boolean {
    return this.sealed.length >= 2 || this.hasEnded;
  }

  /** With the records that follow it in the files, as far as the number `last`. */
  caughtUp(files: LogFiles, last: number = Infinity): Backlog {
    let backlog: Backlog | undefined;
    for (const record of files.records(this.end, last)) {
      const writes = writesIn(record);
      backlog = (backlog ?? this).with(record, withWrites((backlog ?? this).open, writes), writes.length);
    }
    return backlog ?? this;
  }

  /** @param rows `open` with the record's writes, of which there are `writes`. */
  with(record: LogRecord, rows: Layer, writes: number): Backlog {
    const { fence, cover } = this;
    const { seal } = record.header;
    const end = positionAfter(record);
    if (!seal) return new Backlog(fence, cover, this.sealed, rows, this.openWrites + writes, end, record.at);
    const sealed = [...this.sealed, { rows, next: end, endsLog: seal === "log" }];
    return new Backlog(fence, cover, sealed, SortedMap.empty(), 0, end, record.at);
  }

  /** What is left of it over a tree that has this fence. */
  over(fence: Fence): Backlog {
    if (fence === this.fence) return this;
    const { generation, number } = fence.start;
    if (fence.id !== this.fence.id || generation > this.end.generation) return Backlog.empty(fence);
    const sealed = this.sealed.filter(({ next }) => next.generation > generation);
    const last = this.end.number > number ? this.last : undefined;
    return new Backlog(fence, coverOf(fence), sealed, this.open, this.openWrites, this.end, last);
  }
}

function coverOf(fence: Fence): Layer {
  return withWrites(SortedMap.empty(), unfenceWrites(fence));
}
