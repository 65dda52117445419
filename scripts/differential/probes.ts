/** Random requests. Some are invalid on purpose, since a refusal is an answer too. */
import type {
  PropertyTransform,
  WireAggregation,
  WireEntity,
  WireFilter,
  WireKey,
  WireMutation,
  WireQuery,
  WireValue,
} from "../../src/server/wire/messages.js";
import {
  PROPERTIES,
  randomEntity,
  randomKey,
  randomKind,
  randomNamespace,
  randomOperand,
} from "./entities.js";
import type { Random } from "./random.js";

export const KEY = "__key__";

export interface QueryProbe {
  readonly type: "query";
  readonly namespace: string;
  readonly query: WireQuery;
  readonly aggregations?: WireAggregation[];
  /** Reads every result, so many at a time. */
  readonly pageSize?: number;
  /** Ends at the cursor that follows so many results. */
  readonly endAfter?: number;
}

export type Probe =
  | QueryProbe
  | { readonly type: "lookup"; readonly keys: WireKey[] }
  | { readonly type: "commit"; readonly mutations: WireMutation[]; readonly transactional?: boolean };

const RANGES = ["LESS_THAN", "LESS_THAN_OR_EQUAL", "GREATER_THAN", "GREATER_THAN_OR_EQUAL"];
const OPERATORS = [...RANGES, "EQUAL", "EQUAL", "EQUAL", "IN", "IN", "NOT_EQUAL", "NOT_IN"];

export function randomProbe(r: Random, entities: readonly WireEntity[]): Probe {
  const someKey = (): WireKey => (r.percent(60) ? r.pick(entities).key! : randomKey(r, randomNamespace(r)));
  if (r.percent(4)) return { type: "lookup", keys: r.list(1, 4, someKey) };
  if (r.percent(12)) {
    const keys = r.list(1, 4, someKey);
    const mutations = r.list(1, 3, () => randomMutation(r, r.pick(keys)));
    return { type: "commit", mutations, transactional: r.percent(50) };
  }
  const namespace = randomNamespace(r);
  if (r.percent(3)) return { type: "query", namespace, query: metadataQuery(r, namespace) };
  const probe = randomQueryProbe(r, namespace);
  if (r.percent(15)) return { ...probe, aggregations: r.list(1, 2, () => randomAggregation(r)) };
  if (probe.query.limit || probe.query.offset) return probe;
  if (r.percent(15)) return { ...probe, pageSize: 2 + r.below(4) };
  return r.percent(8) ? { ...probe, endAfter: 1 + r.below(4) } : probe;
}

export function randomQueryProbe(r: Random, namespace: string): QueryProbe {
  const isKindless = r.percent(4);
  // Few names, so that filters, orders and projections often meet on one.
  const names = isKindless && r.percent(90) ? [KEY] : r.list(1, 3, () => r.pick([...PROPERTIES, KEY]));
  const someNames = (): string[] => [...new Set(r.list(1, 2, () => r.pick(names)))];
  const filters = r.list(0, 2, () => randomFilter(r, names, namespace, 0));
  if (r.percent(15)) filters.push(comparison(KEY, "HAS_ANCESTOR", { keyValue: randomKey(r, namespace, 1) }));
  const projected = r.percent(25) ? someNames() : r.percent(30) ? [KEY] : [];
  const distinct = r.percent(10) ? (projected.length > 0 ? projected.slice(r.below(2)) : someNames()) : [];
  const query = {
    kind: isKindless ? [] : [{ name: randomKind(r) }],
    filter: filters.length > 1 ? { compositeFilter: { op: "AND", filters } } : filters[0],
    order: (r.percent(50) ? someNames() : []).map((name) => ({
      property: { name },
      direction: r.pick(["ASCENDING", "DESCENDING"]),
    })),
    projection: projected.map((name) => ({ property: { name } })),
    distinctOn: distinct.map((name) => ({ name })),
    limit: r.percent(20) ? { value: r.below(6) } : undefined,
    offset: r.percent(10) ? r.below(5) : undefined,
  };
  return { type: "query", namespace, query };
}

function randomFilter(r: Random, names: readonly string[], namespace: string, depth: number): WireFilter {
  if (depth < 2 && r.percent(15)) {
    const filters = r.list(2, 2, () => randomFilter(r, names, namespace, depth + 1));
    return { compositeFilter: { op: depth === 0 ? "OR" : "AND", filters } };
  }
  const name = r.pick(names);
  const op = r.pick(OPERATORS);
  const operand = (): WireValue =>
    name === KEY ? { keyValue: randomKey(r, namespace) } : randomOperand(r, r.percent(3) ? "mixed" : name);
  return comparison(
    name,
    op,
    op.endsWith("IN") ? { arrayValue: { values: r.list(1, 3, operand) } } : operand(),
  );
}

function comparison(name: string, op: string, value: WireValue): WireFilter {
  return { propertyFilter: { property: { name }, op, value } };
}

function metadataQuery(r: Random, namespaceId: string): WireQuery {
  const name = r.pick(["__namespace__", "__kind__", "__property__", "__property__"]);
  const keyValue = { partitionId: { namespaceId }, path: [{ kind: "__kind__", name: randomKind(r) }] };
  const op = name === "__kind__" ? r.pick(RANGES) : "HAS_ANCESTOR";
  return {
    kind: [{ name }],
    filter: name !== "__namespace__" && r.percent(50) ? comparison(KEY, op, { keyValue }) : undefined,
    projection: r.percent(40) ? [{ property: { name: KEY } }] : [],
  };
}

function randomAggregation(r: Random): WireAggregation {
  if (r.percent(50)) return { count: r.percent(30) ? { upTo: { value: String(r.below(5)) } } : {} };
  const property = { name: r.pick(["int", "double", "number", "optional", "ints", "inner.int", "mixed"]) };
  return r.percent(50) ? { sum: { property } } : { avg: { property } };
}

function randomMutation(r: Random, key: WireKey): WireMutation {
  const operation = r.pick(["insert", "update", "upsert", "upsert", "delete"]);
  if (operation === "delete") return { delete: key };
  return {
    [operation]: randomEntity(r, key),
    propertyMask: r.percent(20) ? { paths: [r.pick(["int", "strings", "inner", "inner.int"])] } : undefined,
    propertyTransforms: r.percent(20) ? [randomTransform(r)] : undefined,
  };
}

function randomTransform(r: Random): PropertyTransform {
  const property = r.pick(["int", "double", "ints", "mixed", "inner.int"]);
  const operand = (): WireValue => randomOperand(r, "number");
  return r.percent(60)
    ? { property, [r.pick(["increment", "maximum", "minimum"])]: operand() }
    : {
        property,
        [r.pick(["appendMissingElements", "removeAllFromArray"])]: { values: r.list(1, 2, operand) },
      };
}
