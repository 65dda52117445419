/** Finds which of some readers' checks no longer hold, reading once what several of them have in common. */
import type { ByteString } from "../../codec/byte-string.js";
import { isCountCheck, isKeyCheck, keyCheckHolds, rangeCheckHolds } from "../../engine/checks.js";
import type { Check, RangeCheck, Reader } from "../../engine/engine.js";

export async function withFailingChecks<T extends { readonly checks: readonly Check[] }>(
  snapshot: Reader,
  readers: readonly T[],
): Promise<T[]> {
  const keys = new Set<ByteString>();
  for (const { checks } of readers) for (const check of checks) if (isKeyCheck(check)) keys.add(check.key);
  const rows = [...keys];
  const values = new Map((await snapshot.get(rows)).map((value, i) => [rows[i]!, value]));

  const verdicts = new Map<string, boolean>();
  const failing: T[] = [];
  for (const reader of readers) {
    for (const check of reader.checks) {
      let holds = isKeyCheck(check)
        ? keyCheckHolds(check, values.get(check.key))
        : verdicts.get(nameOf(check));
      if (holds === undefined)
        verdicts.set(nameOf(check as RangeCheck), (holds = await rangeHolds(snapshot, check as RangeCheck)));
      if (holds) continue;
      failing.push(reader);
      break;
    }
  }
  return failing;
}

async function rangeHolds(snapshot: Reader, check: RangeCheck): Promise<boolean> {
  const { range, count } = check;
  if (snapshot.count && isCountCheck(check)) return (await snapshot.count(range, count + 1)) === count;
  return rangeCheckHolds(check, await snapshot.scan(range, { limit: count + 1 }));
}

function nameOf({ range, count, digest }: RangeCheck): string {
  return `${count} ${digest} ${range.start.length} ${range.start}${range.end}`;
}
