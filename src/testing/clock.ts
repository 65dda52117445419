import { types } from "node:util";
import { checkInteger } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";

/** A clock that moves only when it is told to. It touches neither `Date` nor any timer. */
export class TestClock {
  #time: number;

  /**
   * Makes a clock that stands at `start`.
   * @param start A `Date` or milliseconds. The default is the start of 2020, UTC.
   */
  constructor(start: Date | number = Date.UTC(2020, 0)) {
    this.#time = millisecondsOf(start);
  }

  /** Returns the time that the clock stands at. */
  now(): Date {
    return new Date(this.#time);
  }

  /** Goes to any time, earlier or later. */
  set(time: Date | number): void {
    this.#time = millisecondsOf(time);
  }

  /** Moves the clock forward. To go back, use `set`. */
  advance(milliseconds: number): void {
    this.set(this.#time + checkInteger("The milliseconds to advance by", milliseconds, 0));
  }
}

function millisecondsOf(time: unknown): number {
  const milliseconds = typeof time === "number" || types.isDate(time) ? new Date(time).getTime() : NaN;
  if (!Number.isNaN(milliseconds)) return milliseconds;
  throw new DatastoreError(
    "INVALID_ARGUMENT",
    `A time must be a valid Date or its milliseconds, got ${describe(time)}.`,
  );
}
