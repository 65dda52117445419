import type { Range } from "../../codec/byte-string.js";
import { messageOf } from "../../errors.js";
import { columnName, KEY } from "../../indexes/kind-entry.js";
import type { KindLayout } from "../../indexes/kind-layout.js";
import type { CheckedQuery } from "../check/checked-query.js";
import { testsIn } from "../check/condition.js";
import type { Access } from "../plan/access.js";
import { absentIndexes, missingIndex, type MissingIndexError } from "../plan/missing-index.js";
import { idScanAdvice, planOrdered, type Plan } from "../plan/planner.js";
import type { QueryContext } from "../query-context.js";
import { EVERYTHING } from "../value-set.js";
import { execute } from "./execute.js";

/** One step of a plan. It takes its rows from `inputs`. */
export interface PlanStep {
  readonly type: "scan" | "zigzag" | "union" | "filter" | "sort" | "distinct" | "slice";
  /** The step in words. */
  readonly detail: string;
  /** What a scan reads: a kind (`Post`), a property's index (`Post.score`) or a composite (`Post(status, -score)`). */
  readonly index?: string;
  readonly inputs: readonly PlanStep[];
}

/** What one run of a query read and returned, and how long it took. */
export interface QueryCost {
  /** Rows scanned, in an index or in the kind itself. */
  readonly indexRows: number;
  readonly entitiesRead: number;
  readonly results: number;
  /** In milliseconds. */
  readonly duration: number;
}

/** How a query is run, as {@link BoundQuery.explain} gives it. */
export interface Explanation {
  /** The last step, which gives the results. */
  readonly plan: PlanStep;
  /** The plan as an indented tree, with the cost if there is one. */
  readonly text: string;
  /** The index to add, if one would let the query read just what it returns. */
  readonly advice?: string;
  /** Present with `analyze`. */
  readonly cost?: QueryCost;
}

/** A long `in` list is a union of as many scans. */
const MAX_INPUTS_SHOWN = 5;

/**
 * @param analyze Also runs the query, and counts what that costs.
 * @param reword Puts advice in the caller's names.
 */
export async function explain(
  query: CheckedQuery,
  context: QueryContext,
  analyze: boolean,
  reword: (advice: MissingIndexError) => unknown,
): Promise<Explanation> {
  const started = performance.now();
  const chosen = await planOrdered(query, context);
  const plan = describePlan(query, chosen);
  const lines = render(plan);
  const idScan = idScanAdvice(query, chosen, context.layout);
  if (idScan) lines.push(messageOf(reword(idScan)));
  const missing = idScan ?? betterIndex(query, chosen, context.layout);
  const advice = missing && { advice: messageOf(reword(missing)) };
  if (!analyze) return { plan, text: lines.join("\n"), ...advice };

  let results = 0;
  for await (const batch of execute(query, chosen, context)) {
    await context.load(batch);
    results += batch.length;
  }
  const { indexRows, entitiesRead } = context;
  const duration = performance.now() - started;
  lines.push(
    `${results} results from ${indexRows} index rows and ${entitiesRead} entities in ${duration.toFixed(1)} ms`,
  );
  return { plan, text: lines.join("\n"), ...advice, cost: { indexRows, entitiesRead, results, duration } };
}

export function betterIndex(
  query: CheckedQuery,
  plan: Plan,
  layout: KindLayout,
): MissingIndexError | undefined {
  const isDirect = plan.sort === "none" && plan.residual.length === 0 && plan.access.type !== "zigzag";
  if (isDirect || query.kind === undefined || absentIndexes(query, layout).length === 0) return undefined;
  return missingIndex(query, layout, "reads more than it returns");
}

export function planText(query: CheckedQuery, plan: Plan): string {
  return render(describePlan(query, plan)).join("\n");
}

function describePlan({ sorts, distinct, offset, limit }: CheckedQuery, plan: Plan): PlanStep {
  let step = describeAccess(plan.access, plan.order.reverse);
  const wrap = (type: PlanStep["type"], detail: string): PlanStep =>
    (step = { type, detail, inputs: [step] });
  if (plan.residual.length > 0) {
    const properties = new Set(
      testsIn(plan.residual).map(({ property }) => (property === KEY ? "key" : property)),
    );
    wrap("filter", `filter entities on ${[...properties].join(", ")}`);
  }
  if (plan.sort !== "none") {
    const kept = limit < Infinity && distinct.length === 0 ? `, keeping the top ${offset + limit}` : "";
    wrap(
      "sort",
      `sort ${plan.sort === "ties" ? "ties " : ""}in memory by ${sorts.map(columnName).join(", ") || "key"}${kept}`,
    );
  }
  if (distinct.length > 0) wrap("distinct", `distinct ${distinct.join(", ")}`);
  const slice = [
    ...(offset > 0 ? [`offset ${offset}`] : []),
    ...(limit < Infinity ? [`limit ${limit}`] : []),
  ];
  return slice.length > 0 ? wrap("slice", slice.join(", ")) : step;
}

function describeAccess(access: Access, reverse: boolean): PlanStep {
  if (access.type !== "scan") {
    const detail = `${access.type === "zigzag" ? "zigzag merge" : "ordered union"} of ${access.inputs.length}`;
    return {
      type: access.type,
      detail,
      inputs: access.inputs.map((input) => describeAccess(input, reverse)),
    };
  }
  const { index, fixedColumns, positions } = access;
  const fixed = index.columns.slice(0, fixedColumns).map(({ property }) => property);
  const detail = [
    `scan ${{ entities: "kind", property: "index", composite: "composite index" }[index.type]} ${index.name}`,
    fixed.length > 0 && `with ${fixed.join(", ")} fixed`,
    positions.length !== 1 && `in ${positions.length} ranges`,
    positions.length === 1 &&
      index.type === "entities" &&
      !isEverything(positions[0]!) &&
      "in a range of keys",
    reverse && "backwards",
  ];
  return { type: "scan", detail: detail.filter(Boolean).join(" "), index: index.name, inputs: [] };
}

function isEverything({ start, end }: Range): boolean {
  return start === EVERYTHING.start && end === EVERYTHING.end;
}

function render({ detail, inputs }: PlanStep): string[] {
  const below = inputs.slice(0, MAX_INPUTS_SHOWN).flatMap(render);
  if (inputs.length > MAX_INPUTS_SHOWN) below.push(`and ${inputs.length - MAX_INPUTS_SHOWN} more`);
  return [detail, ...below.map((line) => `  ${line}`)];
}
