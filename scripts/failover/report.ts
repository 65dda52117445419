import type { App } from "./app.js";
import type { Outcome } from "./round.js";
import type { Findings } from "./verify.js";

const EXAMPLES = 3;
const MESSAGES = 12;

export function printOutcome({ fault, outage, recoveries }: Outcome): void {
  const times = recoveries.map(({ app, after }) => `${app.name} ${after} ms`).join(", ");
  console.log(`${fault}: reachable after ${outage} ms, and then wrote: ${times}`);
}

export function printCalls(apps: readonly App[]): void {
  const rows: Record<string, Record<string, number>> = {};
  for (const { action, error, started, ended } of apps.flatMap(({ calls }) => calls)) {
    const row = (rows[action] ??= { "longest, ms": 0, resolved: 0 });
    const column = error?.code ?? "resolved";
    row[column] = (row[column] ?? 0) + 1;
    row["longest, ms"] = Math.max(row["longest, ms"]!, ended - started);
  }
  console.table(rows);
  const messages = apps.flatMap(({ calls }) => calls.flatMap(({ error }) => error?.message ?? []));
  for (const message of [...new Set(messages)].slice(0, MESSAGES)) console.log(`  ${message}`);
}

export function printFindings(findings: Findings): void {
  for (const [promise, cases] of Object.entries(findings)) {
    console.log(cases.length === 0 ? `ok      ${promise}` : `FAILED  ${promise}: ${cases.length} against`);
    for (const each of cases.slice(0, EXAMPLES)) console.log(`          ${each}`);
  }
}
