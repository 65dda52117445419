/** Decides from an entity itself whether it matches. This is the meaning of a filter; plans only narrow the search. */
import type { ByteString } from "../../codec/byte-string.js";
import { encodePath } from "../../codec/ordered-path.js";
import { EMBEDDED } from "../../codec/ordered-value.js";
import { KEY } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import { encodeLeaf, encodeLeaves, type Indexable } from "../../indexes/values-at.js";
import { limitExceeded } from "../../limits.js";
import { conditionsWithoutOrder, type CheckedQuery } from "../check/checked-query.js";
import type { Condition } from "../check/condition.js";
import type { ValuesOf } from "../order.js";
import { contains } from "../value-set.js";

/** For each property, the elements that have passed every range so far, where that is not all of them. */
type Survivors = ReadonlyMap<string, readonly ByteString[]>;

const ALL_SURVIVE: Survivors = new Map();

/** Ranges on arrays under many `or`s can be met in exponentially many ways. */
const MAX_WAYS = 10_000;

/** What a filter can ask of an entity, or of one object within it. */
export interface Subject extends ValuesOf {
  items?(path: string): Subject[];
}

export function valuesOf(layout: KindLayout, entity: Indexable, path: ByteString): Subject {
  const known = new Map<string, readonly ByteString[]>();
  const subject = (property: string): readonly ByteString[] => {
    let values = known.get(property);
    if (!values)
      known.set(
        property,
        (values = property === KEY ? [path] : encodeLeaves(layout.valuesAt(entity, property))),
      );
    return values;
  };
  subject.items = (at: string): Subject[] =>
    layout
      .valuesAt(entity, at)
      .filter((leaf) => encodeLeaf(leaf) === EMBEDDED)
      .map((item) => valuesOf(layout, { key: entity.key, properties: { [at]: item } }, path));
  return subject;
}

export function satisfies(conditions: readonly Condition[], values: Subject): boolean {
  return waysToMeet({ type: "all", parts: conditions }, ALL_SURVIVE, values).length > 0;
}

/** Each way in which the condition can hold, as the elements that it leaves for later ranges to use. */
function waysToMeet(condition: Condition, survivors: Survivors, values: Subject): Survivors[] {
  switch (condition.type) {
    case "equality":
    case "inequality":
      return values(condition.property).some((value) => contains(condition.values, value)) ? [survivors] : [];
    case "range": {
      const before = survivors.get(condition.property) ?? values(condition.property);
      const passed = before.filter((value) => contains(condition.values, value));
      if (passed.length === 0) return [];
      return [
        passed.length === before.length ? survivors : new Map(survivors).set(condition.property, passed),
      ];
    }
    case "some":
      return values.items?.(condition.path).some((item) => satisfies(condition.parts, item))
        ? [survivors]
        : [];
    case "any": {
      const ways = condition.parts.flatMap((part) => waysToMeet(part, survivors, values));
      // A way that rules nothing out is as good as all the others.
      return ways.includes(survivors) ? [survivors] : ways;
    }
    case "all": {
      let ways = [survivors];
      for (const part of condition.parts) {
        ways = ways.flatMap((way) => waysToMeet(part, way, values));
        if (ways.length > MAX_WAYS)
          throw limitExceeded("The filter is too complex", ways.length, "alternatives", MAX_WAYS);
      }
      return ways;
    }
  }
}

/** Tells whether an entity, as it is now, would still be among a query's results, its order and slice aside. */
export function matcherOf(
  query: CheckedQuery,
  { layout }: { readonly layout: KindLayout },
): (entity: Indexable) => boolean {
  const conditions = conditionsWithoutOrder(query);
  return (entity) => satisfies(conditions, valuesOf(layout, entity, encodePath(entity.key)));
}
