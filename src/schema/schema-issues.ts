import type { ValueIssue } from "../errors.js";
import type { SchemaResult } from "./definition.js";

/** What a Standard Schema found wrong with the value at `path`, each with its whole path. */
export function schemaIssues(path: string, { issues = [] }: SchemaResult): ValueIssue[] {
  return issues.map(({ message, path: steps = [] }) => ({
    path: steps
      .map((step) => (typeof step === "object" ? step.key : step))
      .reduce<string>(
        (outer, step) => (typeof step === "number" ? `${outer}[${step}]` : `${outer}.${String(step)}`),
        path,
      ),
    message: `is invalid: ${message}`,
  }));
}
