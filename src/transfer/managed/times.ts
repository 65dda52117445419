/** The years 1 to 9999. Outside them, Datastore shows a time as an integer. */
const FIRST_MICROSECOND = -62_135_596_800_000_000n;
const LAST_MICROSECOND = 253_402_300_799_999_999n;

export function isTime(microseconds: bigint): boolean {
  return microseconds >= FIRST_MICROSECOND && microseconds <= LAST_MICROSECOND;
}

export function splitTime(microseconds: bigint): { date: Date; micros: number } {
  const micros = ((microseconds % 1000n) + 1000n) % 1000n;
  return { date: new Date(Number((microseconds - micros) / 1000n)), micros: Number(micros) };
}

export function joinTime(date: Date, micros = 0): bigint {
  return BigInt(date.getTime()) * 1000n + BigInt(micros);
}
