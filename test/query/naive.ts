/** The rules of docs/guides/queries.md, applied to an array of entities in the most obvious way. It shares no code with the engine. */
import { GeoPoint, Key, type Entity } from "ancestore";

export type Comparison = readonly [path: string, operator: string, operand: unknown];
export type Condition = Comparison | { readonly join: "and" | "or"; readonly filters: readonly Condition[] };
export type Sort = readonly [path: string, direction: "asc" | "desc"];

export interface Question {
  readonly namespace: string;
  readonly filters: readonly Condition[];
  readonly sorts: readonly Sort[];
  readonly distinct: readonly string[];
  readonly ancestor?: Key | undefined;
  readonly parent?: Key | undefined;
  readonly offset?: number | undefined;
  readonly limit?: number | undefined;
}

const TYPES = ["null", "boolean", "number", "date", "string", "bytes", "key", "point", "embedded"] as const;

export function typeOf(value: unknown): (typeof TYPES)[number] {
  if (value === null) return "null";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (typeof value === "string") return "string";
  if (value instanceof Date) return "date";
  if (value instanceof Uint8Array) return "bytes";
  if (value instanceof Key) return "key";
  return value instanceof GeoPoint ? "point" : "embedded";
}

export function compare(a: unknown, b: unknown): number {
  const type = typeOf(a);
  if (type !== typeOf(b)) return TYPES.indexOf(type) - TYPES.indexOf(typeOf(b));
  if (a === b || type === "embedded") return 0;
  if (type === "string" || type === "bytes")
    return Buffer.compare(Buffer.from(a as string), Buffer.from(b as string));
  if (a instanceof Key && b instanceof Key) return compareKeys(a, b);
  if (a instanceof GeoPoint && b instanceof GeoPoint)
    return compare(a.latitude, b.latitude) || compare(a.longitude, b.longitude);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(b)) - Number(Number.isNaN(a));
  return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
}

/** Numbers are below strings, so ids come before names. */
function compareKeys(a: Key, b: Key): number {
  const [left, right] = [a, b].map((key) => [key.namespace, ...key.path.flat()]) as [unknown[], unknown[]];
  for (let i = 0; i < left.length && i < right.length; i++) {
    const difference = compare(left[i], right[i]);
    if (difference !== 0) return difference;
  }
  return left.length - right.length;
}

function isComparison(condition: Condition): condition is Comparison {
  return Array.isArray(condition);
}

function isRange([, operator]: Comparison): boolean {
  return ["<", "<=", ">", ">=", "starts-with"].includes(operator);
}

function holds(value: unknown, comparison: Comparison): boolean {
  const [, operator, operand] = comparison;
  if (operator === "in") return (operand as unknown[]).some((item) => compare(value, item) === 0);
  if (operator === "not-in") return (operand as unknown[]).every((item) => compare(value, item) !== 0);
  if (isRange(comparison) && typeOf(value) !== typeOf(operand)) return false;
  if (operator === "starts-with") {
    const prefix = Buffer.from(operand as string);
    return prefix.equals(Buffer.from(value as string).subarray(0, prefix.length));
  }
  const sign = compare(value, operand);
  const verdicts = { "=": sign === 0, "!=": sign !== 0, "<": sign < 0, "<=": sign <= 0, ">": sign > 0 };
  return operator === ">=" ? sign >= 0 : verdicts[operator as "="];
}

/** Disjunctive normal form. */
function alternatives(condition: Condition): Comparison[][] {
  if (isComparison(condition)) return [[condition]];
  const parts = condition.filters.map(alternatives);
  if (condition.join === "or") return parts.flat();
  return parts.reduce((all, part) => all.flatMap((left) => part.map((right) => [...left, ...right])), [[]]);
}

export function topLevel(filters: readonly Condition[]): Comparison[] {
  return filters.flatMap((filter) =>
    isComparison(filter) ? [filter] : filter.join === "and" ? topLevel(filter.filters) : [],
  );
}

function isWithin(key: Key | undefined, ancestor: Key): boolean {
  return !!key && (compare(key, ancestor) === 0 || isWithin(key.parent, ancestor));
}

export class NaiveEvaluator {
  /** @param declared The paths that a model declares, at which absence counts as null. */
  constructor(
    private readonly entities: readonly Entity[],
    private readonly declared: readonly string[],
  ) {}

  answer(question: Question): Entity[] {
    const { namespace, ancestor, parent, filters, distinct, offset = 0, limit = Infinity } = question;
    const firstRange = topLevel(filters).find(isRange);
    const sorts: readonly Sort[] =
      question.sorts.length > 0 ? question.sorts : [[firstRange?.[0] ?? "key", "asc"]];
    const order: Sort[] = [...sorts, ["key", sorts.at(-1)![1]]];
    const ways = alternatives({ join: "and", filters });

    const rows = this.entities
      .filter(({ key }) => key.namespace === namespace && (!ancestor || isWithin(key, ancestor)))
      .filter(({ key }) => !parent || (key.parent && compare(key.parent, parent) === 0))
      .filter((entity) => ways.some((way) => this.#meets(entity, way)))
      .map((entity) => ({
        entity,
        by: order.map(([path, direction]) => first(this.#eligible(entity, path, filters), direction)),
      }))
      .filter(({ by }) => !by.includes(undefined))
      .sort((a, b) =>
        order.reduce((sign, [, way], i) => sign || compare(a.by[i], b.by[i]) * (way === "asc" ? 1 : -1), 0),
      );

    const seen: unknown[][] = [];
    const keyAt = order.findIndex(([path]) => path === "key");
    const unique = rows.filter(({ entity, by }) => {
      const identity = distinct.map((path) => {
        const at = order.findIndex(([sorted]) => sorted === path);
        return at >= 0 && at < keyAt ? by[at] : first(this.valuesAt(entity, path), "asc");
      });
      const same = (a: unknown, b: unknown): boolean =>
        a === undefined || b === undefined ? a === b : compare(a, b) === 0;
      if (seen.some((earlier) => earlier.every((value, i) => same(value, identity[i])))) return false;
      if (distinct.length > 0) seen.push(identity);
      return true;
    });
    return unique.slice(offset, offset + limit).map(({ entity }) => entity);
  }

  /** The least or greatest value that some entities could sort by, nulls aside. */
  extreme(entities: Entity[], { filters }: Question, path: string, direction: Sort[1]): unknown {
    const values = entities.flatMap((entity) => this.#eligible(entity, path, filters));
    return first(
      values.filter((value) => value !== null && typeOf(value) !== "embedded"),
      direction,
    );
  }

  valuesAt(entity: Entity, path: string): unknown[] {
    if (path === "key") return [entity.key];
    let values: unknown[] = [entity.properties];
    for (const name of path.split(".")) {
      values = values.flatMap((value) => {
        const inner = typeOf(value) === "embedded" ? (value as Record<string, unknown>)[name] : undefined;
        return inner !== undefined ? inner : this.declared.includes(path) ? [null] : [];
      });
    }
    return values;
  }

  #meets(entity: Entity, comparisons: Comparison[]): boolean {
    return comparisons.every((comparison) => {
      const [path] = comparison;
      if (isRange(comparison)) return this.#eligible(entity, path, comparisons).length > 0;
      return this.valuesAt(entity, path).some((value) => holds(value, comparison));
    });
  }

  /** The values at a path that are within every top-level range on it. */
  #eligible(entity: Entity, path: string, filters: readonly Condition[]): unknown[] {
    const ranges = topLevel(filters).filter((comparison) => isRange(comparison) && comparison[0] === path);
    return this.valuesAt(entity, path).filter((value) => ranges.every((range) => holds(value, range)));
  }
}

function first(values: unknown[], direction: Sort[1]): unknown {
  return values.toSorted(compare).at(direction === "asc" ? 0 : -1);
}
