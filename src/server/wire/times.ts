import type { Timestamp } from "./messages.js";
import { invalid } from "./status.js";

/** The years 1 to 9999. */
const FIRST_SECOND = -62_135_596_800;
const LAST_SECOND = 253_402_300_799;

/** No stamp's time before the year 3000 takes more bytes on the wire. */
export const LONGEST_TIME: Timestamp = { seconds: String(2 ** 35 - 1), nanos: 999_999_999 };

/** Anything finer than a microsecond is rounded down. */
export function readTimestamp({ seconds = "0", nanos = 0 }: Timestamp): { date: Date; micros: number } {
  const whole = Number(seconds);
  if (whole < FIRST_SECOND || whole > LAST_SECOND || nanos < 0 || nanos >= 1e9)
    throw invalid("A timestamp must lie in the years 1 to 9999, with nanos from 0 to 999,999,999.");
  return { date: new Date(whole * 1000 + Math.floor(nanos / 1e6)), micros: Math.floor(nanos / 1000) % 1000 };
}

export function writeTimestamp(milliseconds: number, micros = 0): Timestamp {
  const seconds = Math.floor(milliseconds / 1000);
  return { seconds: String(seconds), nanos: (milliseconds - seconds * 1000) * 1e6 + micros * 1000 };
}

/** The time of a record's stamp, which counts microseconds. */
export function timeOfStamp(stamp: number): Timestamp {
  return writeTimestamp(Math.floor(stamp / 1000), stamp % 1000);
}
