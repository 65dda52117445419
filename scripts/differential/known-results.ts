/**
 * Results that are known to differ. A name starts with whose doing it is: "deliberate" is in docs/guides/server.md, and
 * "emulator" is where an emulator departs from Datastore's documentation.
 */
import { isUtf8 } from "node:buffer";
import type { WireValue } from "../../src/server/wire/messages.js";
import type { Answer } from "./ask.js";
import { KEY, type Probe } from "./probes.js";
import { entityText } from "./text.js";
import {
  aggregatedNames,
  comparisonsOf,
  inequalitiesOf,
  leavesOf,
  mapValues,
  namesOf,
  orderingNames,
  typeOf,
  usedNames,
  withLeaves,
  withProperties,
  withQuery,
  type Trial,
} from "./trial.js";

/** A way to read both answers that leaves one difference out. Each builds on those before it. */
interface Reading {
  readonly name: string;
  readonly read: (probe: Probe, ours: Answer, theirs: Answer) => [Answer, Answer];
}

/** `remove` gives the trial without the cause, and changes nothing in a trial that does not have it. */
interface Cause {
  readonly name: string;
  readonly remove: (trial: Trial) => Trial;
}

export const READINGS: readonly Reading[] = [
  {
    name: "deliberate: a projected value has no meaning",
    read(probe, ours, theirs) {
      if (probe.type !== "query" || !probe.query.projection?.length) return [ours, theirs];
      return [asIndexed(ours), asIndexed(theirs)];
    },
  },
  {
    name: "emulator: an entity comes once for each element that it sorts by",
    read(probe, ours, theirs) {
      if (probe.type !== "query" || !orderingNames(probe.query).some(isArray)) return [ours, theirs];
      const rows = [...new Map(theirs.rows.map((row) => [entityText(row), row])).values()];
      return [ours, { ...theirs, rows }];
    },
  },
  {
    name: "deliberate: a transform keeps a property's exclusion",
    read(probe, ours, theirs) {
      if (probe.type !== "commit") return [ours, theirs];
      const names = probe.mutations.flatMap(({ propertyTransforms = [] }) =>
        propertyTransforms.map(({ property }) => property),
      );
      const indexed = (value: WireValue, name: string): WireValue =>
        names.includes(name) ? { ...value, excludeFromIndexes: undefined } : value;
      const plain = (answer: Answer): Answer => ({
        ...answer,
        rows: answer.rows.map((row) => ({ ...row, properties: mapValues(row.properties ?? {}, indexed) })),
      });
      return [plain(ours), plain(theirs)];
    },
  },
  {
    name: "emulator: __property__ finds nothing",
    read(probe, ours, theirs) {
      const applies = probe.type === "query" && probe.query.kind?.[0]?.name === "__property__";
      return [applies && theirs.rows.length === 0 ? theirs : ours, theirs];
    },
  },
];

export const CAUSES: readonly Cause[] = [
  {
    name: "deliberate: ties break by ascending key after a descending sort",
    remove: (trial) =>
      trial.probe.query.order?.at(-1)?.direction === "DESCENDING" ? spelledOut(trial) : trial,
  },
  {
    name: "deliberate: an inequality under an OR does not order the results",
    remove: (trial) =>
      inequalitiesOf(trial.probe.query).some(({ underOr }) => underOr) ? spelledOut(trial) : trial,
  },
  {
    name: "deliberate: a sort on a property that a filter fixes is ignored",
    remove(trial) {
      const { filter, order = [] } = trial.probe.query;
      const fixed = comparisonsOf(filter).flatMap(({ name, op, underOr }) =>
        op === "EQUAL" && !underOr ? name : [],
      );
      return withQuery(trial, { order: order.filter(({ property }) => !fixed.includes(property!.name!)) });
    },
  },
  {
    name: "deliberate: a sort after __key__ is ignored",
    remove(trial) {
      const { order = [] } = trial.probe.query;
      return withQuery(trial, { order: order.slice(0, namesOf(order).indexOf(KEY) + 1 || undefined) });
    },
  },
  {
    name: "emulator: an unsorted projection is not ordered as it is listed",
    remove: (trial) => ((trial.probe.query.projection?.length ?? 0) > 1 ? spelledOut(trial) : trial),
  },
  {
    name: "emulator: entities in an array are not indexed",
    remove: (trial) =>
      withProperties(
        trial,
        usedNames(trial.probe).filter((name) => isArray(name) && name.includes(".")),
        (value) => value.arrayValue?.values?.[0] ?? value,
      ),
  },
  {
    name: "emulator: the properties of an excluded entity are indexed",
    remove: (trial) =>
      withProperties(trial, usedNames(trial.probe), (value) =>
        value.entityValue && value.excludeFromIndexes ? { entityValue: { properties: {} } } : value,
      ),
  },
  {
    name: "deliberate: integers and doubles share one order",
    remove: (trial) =>
      comparedNames(trial)
        .filter((name) => ["integerValue", "doubleValue"].every((type) => typesOf(trial, name).has(type)))
        .reduce((rest, name) => withLeaves(rest, name, asInteger), trial),
  },
  {
    name: "deliberate: types have their own order, and a range matches one type",
    remove: (trial) =>
      comparedNames(trial)
        .filter((name) => typesOf(trial, name).size > 1)
        .reduce((rest, name) => {
          const [first] = leavesOf(rest, name) as [WireValue];
          return withLeaves(rest, name, (leaf) => (typeOf(leaf) === typeOf(first) ? leaf : first));
        }, trial),
  },
  {
    name: "deliberate: NaN is the least number",
    remove: (trial) => replaceDouble(trial, sortedNames(trial), NaN, 9),
  },
  {
    name: "deliberate: -0 equals 0",
    remove: (trial) => replaceDouble(trial, comparedNames(trial), -0, 0),
  },
  {
    name: "deliberate: IN, != and NOT_IN do not narrow the element that an entity sorts by",
    remove(trial) {
      const { query } = trial.probe;
      const wide = comparisonsOf(query.filter).filter(({ op, underOr }) => underOr || /IN$|^NOT/.test(op));
      const names = orderingNames(query).filter((name) => wide.some((each) => each.name === name));
      return withProperties(trial, names, firstElement);
    },
  },
  {
    name: "emulator: one element must meet both an equality and an inequality",
    remove(trial) {
      const { query } = trial.probe;
      const equal = comparisonsOf(query.filter).filter(({ op }) => op === "EQUAL" || op === "IN");
      const both = inequalitiesOf(query).filter(({ name }) => equal.some((each) => each.name === name));
      return withProperties(
        trial,
        both.map(({ name }) => name),
        firstElement,
      );
    },
  },
  {
    name: "deliberate: a sum or an average takes every element",
    remove: (trial) => withProperties(trial, aggregatedNames(trial.probe), firstElement),
  },
  {
    name: "emulator: an entity comes once for each element that it sorts by",
    remove(trial) {
      const { query, aggregations, pageSize, endAfter } = trial.probe;
      // Here the repeats cannot be left out afterwards.
      const isCounted =
        query.limit || query.offset || query.distinctOn?.length || aggregations || pageSize || endAfter;
      return isCounted ? withProperties(trial, orderingNames(query), firstElement) : trial;
    },
  },
];

/** As entities.ts names them. */
function isArray(name: string): boolean {
  return /s(\.|$)/.test(name);
}

function firstElement(value: WireValue): WireValue {
  return value.arrayValue ? { arrayValue: { values: value.arrayValue.values!.slice(0, 1) } } : value;
}

/** A slice of a sum is taken in the order of its property. */
function sortedNames({ probe }: Trial): string[] {
  const { query } = probe;
  return [
    ...orderingNames(query),
    ...(query.limit || query.offset || query.distinctOn?.length ? aggregatedNames(probe) : []),
  ];
}

function comparedNames(trial: Trial): string[] {
  return [...sortedNames(trial), ...comparisonsOf(trial.probe.query.filter).map(({ name }) => name)];
}

function replaceDouble(trial: Trial, names: readonly string[], from: number, to: number): Trial {
  const change = (leaf: WireValue): WireValue =>
    Object.is(leaf.doubleValue, from) ? { doubleValue: to } : leaf;
  return names.reduce((rest, name) => withLeaves(rest, name, change), trial);
}

function typesOf(trial: Trial, name: string): Set<string> {
  return new Set(leavesOf(trial, name).map(typeOf));
}

function asInteger(leaf: WireValue): WireValue {
  return leaf.doubleValue === undefined ? leaf : { integerValue: String(leaf.doubleValue | 0) };
}

/** Leaves no part of the order to the server. */
function spelledOut(trial: Trial): Trial {
  const { query } = trial.probe;
  const { order = [] } = query;
  if (namesOf(order).includes(KEY)) return trial;
  const implied = [...orderingNames(query).filter((name) => name !== KEY), KEY].slice(order.length);
  const added = implied.map((name) => ({ property: { name }, direction: "ASCENDING" }));
  return withQuery(trial, { order: [...order, ...added] });
}

/** The emulators give a projected value as their index holds it, where a blob and a string are one type. */
function asIndexed(answer: Answer): Answer {
  const plain = (value: WireValue): WireValue =>
    value.blobValue && isUtf8(value.blobValue)
      ? { stringValue: Buffer.from(value.blobValue).toString() }
      : { ...value, meaning: undefined };
  const rows = answer.rows.map(({ key, properties = {} }) => ({
    key,
    properties: mapValues(properties, plain),
  }));
  return { ...answer, rows };
}
