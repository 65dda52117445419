/** An entity that expires changes what reads give, and writes no row. So it is treated as a write to all of its rows. */
import { afterPrefix, prefixRange, type ByteString } from "../../codec/byte-string.js";
import { decodeNumber, encodeNumber, numberEnd } from "../../codec/ordered-number.js";
import { decodeRecord, isIntact } from "../../codec/record.js";
import { keyOfEntityRow, TABLE } from "../../codec/row-keys.js";
import { isKeyCheck } from "../../engine/checks.js";
import type { Check, Reader } from "../../engine/engine.js";
import { SortedMap } from "../../engine/memory/sorted-map.js";
import { indexRows, POPULATED } from "../../indexes/index-rows.js";
import type { Catalog } from "../catalog/catalog.js";

/** What was read, and the moment at which expiry was judged. */
export interface Reading {
  readonly checks: readonly Check[];
  readonly moment: number;
}

/** With more than this expired and not yet swept, reading again is quicker than telling whether that is needed. */
const MOST_EXAMINED = 1000;

const after = (time: number): ByteString => afterPrefix(TABLE.expiries + encodeNumber(time));

/** When the next entity expires, or Infinity. */
export async function nextExpiry(snapshot: Reader, now: number): Promise<number> {
  const [row] = await snapshot.scan(
    { start: after(now), end: prefixRange(TABLE.expiries).end },
    { limit: 1 },
  );
  return row ? decodeNumber(row.key.slice(TABLE.expiries.length)) : Infinity;
}

/** Those readings that took in an entity which has expired since, or which a clock set back has revived. */
export async function overtakenByExpiry<T extends Reading>(
  snapshot: Reader,
  catalog: Catalog,
  readings: readonly T[],
  now: number,
): Promise<T[]> {
  const earliest = readings.reduce((time, { moment }) => Math.min(time, moment), now);
  const latest = readings.reduce((time, { moment }) => Math.max(time, moment), now);
  const due = await snapshot.scan(
    { start: after(earliest), end: after(latest) },
    { limit: MOST_EXAMINED + 1 },
  );
  if (due.length === 0) return [];
  if (due.length > MOST_EXAMINED) return readings.filter(({ moment }) => moment !== now);

  const rows = due.map(({ key }) => key.slice(numberEnd(key, TABLE.expiries.length, 0)));
  const expiring = (await snapshot.get(rows)).flatMap((record, i) => {
    if (!record || !isIntact(record)) return [];
    const entity = decodeRecord(keyOfEntityRow(rows[i]!), record);
    const own = [
      rows[i]!,
      ...indexRows(catalog.layout(entity.key.kind), entity, POPULATED).map(({ key }) => key),
    ];
    return own.map((key) => ({ key, value: entity.expiresAt }));
  });
  const expiries = SortedMap.empty<number>().withAll(expiring);
  return readings.filter(({ checks, moment }) => {
    const differs = (time: number | undefined): boolean =>
      time !== undefined && time <= moment !== time <= now;
    return checks.some((check) =>
      isKeyCheck(check)
        ? differs(expiries.get(check.key))
        : expiries.scan(check.range, { limit: Infinity }).some(({ value }) => differs(value)),
    );
  });
}
