import { messageOf } from "../../errors.js";
import { testsIn } from "../../query/check/condition.js";
import { planOrdered, planUnordered } from "../../query/plan/planner.js";
import { betterIndex, planText } from "../../query/run/explain.js";
import type { QueryRun } from "../queries/query-run.js";

const IN_ORDER = ["all", "first", "keys", "page"];

/** The plan by which a query's filters are met, and the index that would let one scan do it. */
export async function adviceFor(
  { query, context, translation }: QueryRun,
  operation: string,
): Promise<string> {
  if (operation === "search" || operation === "nearest") {
    const filtered = new Set(testsIn(query.conditions).map(({ property }) => property));
    const ranking = `rank by ${operation === "search" ? "the text index" : "the property's index"} of ${query.kind}`;
    return filtered.size > 0 ? `filter entities on ${[...filtered].join(", ")}\n  ${ranking}` : ranking;
  }
  const plan = await (IN_ORDER.includes(operation) ? planOrdered : planUnordered)(query, context);
  const [text, missing] = [planText(query, plan), betterIndex(query, plan, context.layout)];
  return missing ? `${text}\n${messageOf(translation.reword(missing))}` : text;
}
