import type { ByteString, Range } from "../../codec/byte-string.js";
import type { Located } from "../query-context.js";

/** An entity as an index row presents it. */
export interface Hit extends Located {
  position: ByteString;
  /** The entity has other rows in this order, and its true position may be one of those. */
  readonly repeats: boolean;
  /** The position holds a bigint. */
  readonly bigint: boolean;
}

/** Yields hits in the order of their positions, each position once. */
export interface Source {
  /** About `count` more hits. None means that there are no more. */
  next(count: number): Promise<Hit[]>;

  /** From now on, yields only positions in this range. */
  narrow(range: Range): void;

  /** Those of the hits that it has yet to yield, found by looking each one up. Nothing if it has no way to. */
  probe(hits: readonly Hit[]): Promise<Hit[]> | undefined;
}

/** The most rows to ask of the engine at once. */
export const MAX_CHUNK = 512;
