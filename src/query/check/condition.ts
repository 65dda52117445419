/** A filter after validation: every comparison has become a set of encoded values. */
import { intersect, unite, type ValueSet } from "../value-set.js";

/** Holds when some value of the property is in the set. */
export interface Test {
  /** Range tests on one property must hold for the same value. Only equalities can pick an index by prefix. */
  readonly type: "equality" | "range" | "inequality";
  readonly property: string;
  readonly values: ValueSet;
}

export interface Group {
  readonly type: "all" | "any";
  readonly parts: readonly Condition[];
}

/** Holds when one object at the path meets all the parts. No index can tell that. */
export interface ItemGroup {
  readonly type: "some";
  readonly path: string;
  readonly parts: readonly Condition[];
}

export type Condition = Test | Group | ItemGroup;

export function isTest(condition: Condition): condition is Test {
  return "property" in condition;
}

/** The conditions that must all hold, flattened, with the ranges on each property merged into the first. */
export function conjuncts(conditions: readonly Condition[]): Condition[] {
  const merged: Condition[] = [];
  const add = (condition: Condition): void => {
    if (condition.type === "all") return condition.parts.forEach(add);
    const earlier = condition.type === "range" ? rangeOn(merged, condition.property) : undefined;
    if (!earlier || !isTest(condition)) merged.push(condition);
    else
      merged[merged.indexOf(earlier)] = { ...earlier, values: intersect(earlier.values, condition.values) };
  };
  conditions.forEach(add);
  return merged;
}

export function allOf(conditions: readonly Condition[]): Condition {
  const parts = conjuncts(conditions);
  return parts.length === 1 ? parts[0]! : { type: "all", parts };
}

/** What one item meets, the entity meets too. So the parts stand beside the group as well, where indexes can serve them. */
export function someOf(path: string, conditions: readonly Condition[]): Condition {
  const parts = conjuncts(conditions);
  return allOf([...parts.map(loosened), { type: "some", path, parts }]);
}

/** A range must not be merged with one from outside the group, which another item may meet. */
function loosened(condition: Condition): Condition {
  if (isTest(condition)) return condition.type === "range" ? { ...condition, type: "inequality" } : condition;
  return condition.type === "some" ? condition : { ...condition, parts: condition.parts.map(loosened) };
}

/** Equalities on one property become the `in` that they amount to. */
export function anyOf(conditions: readonly Condition[]): Condition {
  const any: Group = {
    type: "any",
    parts: conditions.flatMap((part) => (part.type === "any" ? part.parts : part)),
  };
  const test = any.parts.every(({ type }) => type === "equality") && asTest(any);
  return test ? { ...test, type: "equality" } : any;
}

/** The condition as one set of values of one property, if it is that. */
export function asTest(condition: Condition): Pick<Test, "property" | "values"> | undefined {
  if (isTest(condition)) return condition;
  const { type, parts } = condition;
  if (type !== "any" || !parts.every(isTest)) return undefined;
  const property = parts[0]?.property;
  if (property === undefined || parts.some((part) => part.property !== property)) return undefined;
  return { property, values: unite(parts.flatMap(({ values }) => values)) };
}

export function rangeOn(conditions: readonly Condition[], property: string): Test | undefined {
  return conditions.find((part): part is Test => part.type === "range" && part.property === property);
}

export function testsIn(conditions: readonly Condition[]): readonly Test[] {
  if (conditions.every(isTest)) return conditions;
  return conditions.flatMap((condition) => (isTest(condition) ? condition : testsIn(condition.parts)));
}
