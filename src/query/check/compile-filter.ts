import { afterPrefix, justAfter, prefixRange, type ByteString, type Range } from "../../codec/byte-string.js";
import { encodePath } from "../../codec/ordered-path.js";
import { ALL_VALUES, typeRange } from "../../codec/ordered-value.js";
import { describe, quote } from "../../describe.js";
import type { ValueIssue } from "../../errors.js";
import { KEY } from "../../indexes/kind-entry.js";
import { encodeLeaf } from "../../indexes/values-at.js";
import { Key } from "../../key/key.js";
import { limitExceeded, LIMITS } from "../../limits.js";
import { Annotated } from "../../value/annotated.js";
import { copyValue } from "../../value/copy-value.js";
import { isPlainObject, type Scalar } from "../../value/value.js";
import { invalidQuery, OPERATORS, type Comparison, type FilterSpec } from "../query-spec.js";
import { complement, EVERYTHING, unite, type Span } from "../value-set.js";
import { allOf, anyOf, someOf, type Condition, type Test } from "./condition.js";

/** How the values that a comparison speaks of are encoded: a property's, or the key's. */
interface Domain {
  readonly all: Range;
  point(operand: unknown): Span;
  typeOf(encoded: ByteString): Range;
}

export function compileFilter(filter: FilterSpec, namespace: string, depth = 0): Condition {
  if (!("join" in filter)) {
    return compileComparison(
      filter,
      filter.property === KEY ? keyDomain(namespace) : valueDomain(filter.property),
    );
  }
  checkFilterDepth(depth);
  const parts = filter.filters.map((part) => compileFilter(part, namespace, depth + 1));
  if (filter.join === "some") return someOf(filter.path, parts);
  return filter.join === "and" ? allOf(parts) : anyOf(parts);
}

/** Whatever walks a filter calls this on the way down, since one may contain itself. */
export function checkFilterDepth(depth: number): void {
  if (depth >= LIMITS.filterNesting)
    throw limitExceeded("A filter is nested too deep", depth + 1, "levels", LIMITS.filterNesting);
}

function compileComparison({ property, operator, value }: Comparison, domain: Domain): Test {
  switch (operator) {
    case "=":
      return { type: "equality", property, values: [domain.point(value)] };
    case "!=":
      return { type: "inequality", property, values: complement([domain.point(value)], domain.all) };
    case "in":
    case "not-in": {
      const points = unite(checkList(operator, value).map((item) => domain.point(item)));
      return operator === "in"
        ? { type: "equality", property, values: points }
        : { type: "inequality", property, values: complement(points, domain.all) };
    }
    case "<":
    case "<=":
    case ">":
    case ">=": {
      const point = domain.point(value);
      const bound = operator === "<" || operator === ">=" ? point.start : point.end;
      const { start, end } = domain.typeOf(point.start);
      const span = operator.startsWith("<") ? { start, end: bound } : { start: bound, end };
      return { type: "range", property, values: span.start < span.end ? [span] : [] };
    }
    case "starts-with":
      if (property === KEY || !(typeof value === "string" || value instanceof Uint8Array)) {
        throw invalidQuery(`starts-with compares a property with a string or bytes, got ${describe(value)}.`);
      }
      return { type: "range", property, values: [prefixRange(domain.point(value).start.slice(0, -1))] };
    default:
      throw invalidQuery(`An operator is one of ${OPERATORS.join(" ")}, got ${describe(operator)}.`);
  }
}

function valueDomain(property: string): Domain {
  return {
    all: ALL_VALUES,
    typeOf: typeRange,
    point(operand) {
      const start = encodeLeaf(operand instanceof Annotated ? operand : checkOperand(property, operand));
      return { start, end: afterPrefix(start), point: true };
    },
  };
}

function keyDomain(namespace: string): Domain {
  return {
    all: EVERYTHING,
    typeOf: () => EVERYTHING,
    point(operand) {
      const start = scopedPath("A filter on the key", operand, namespace);
      return { start, end: justAfter(start), point: true };
    },
  };
}

/** The path of a key that a query compares with the keys of its own namespace. */
export function scopedPath(what: string, key: unknown, namespace: string): ByteString {
  if (!(key instanceof Key)) throw invalidQuery(`${what} takes a Key, got ${describe(key)}.`);
  if (!key.isComplete) throw invalidQuery(`${what} takes a complete key, got ${key.toString()}.`);
  if (key.namespace !== namespace) {
    throw invalidQuery(
      `${what} got ${key.toString()}, but the query runs in the namespace ${quote(namespace)}.`,
    );
  }
  return encodePath(key);
}

function checkOperand(property: string, operand: unknown): Scalar {
  const refuse = (advice: string): Error =>
    invalidQuery(`${quote(property)} cannot be compared with ${describe(operand)}. ${advice}`);
  if (operand === undefined) throw refuse("Compare with null to find entities where it is unset.");
  if (Array.isArray(operand))
    throw refuse('Use "in", or compare with one element: a filter matches when any does.');
  if (isPlainObject(operand)) throw refuse("Use a dotted path to reach a value inside an embedded object.");
  const issues: ValueIssue[] = [];
  const value = copyValue(operand, property, 0, issues);
  if (issues[0]) throw refuse(`The operand ${issues[0].message}.`);
  return value as Scalar;
}

function checkList(operator: string, list: unknown): unknown[] {
  if (!Array.isArray(list))
    throw invalidQuery(`"${operator}" takes an array of values, got ${describe(list)}.`);
  if (list.length > LIMITS.valuesPerIn) {
    throw limitExceeded(`The list for "${operator}" is too long`, list.length, "values", LIMITS.valuesPerIn);
  }
  return Array.from(list);
}
