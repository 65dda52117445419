/**
 * Decides whether a difference is a known one. That a rule could apply is not enough: with its cause taken away, the
 * two servers must agree.
 */
import type { Answer } from "./ask.js";
import { CAUSES, READINGS } from "./known-results.js";
import { REFUSALS } from "./known-refusals.js";
import type { Outcome, Pair } from "./pair.js";
import { entityText, probeText } from "./text.js";
import type { Trial } from "./trial.js";

export const UNEXPLAINED = "UNEXPLAINED";

/** The line of the summary that the outcome counts under. Of several causes, it is the last that had to go. */
export async function judge(outcome: Outcome, pair: Pair): Promise<string> {
  const { entities, probe, ours, theirs } = outcome;
  if (agree(ours, theirs)) return ours.status === "OK" ? "same: results" : "same: refusal";
  if (probe.type === "query" && probe.pageSize) {
    // No rule may excuse a fault in ancestore's cursors, which can be checked without the emulator.
    const whole = await pair.run(entities, { ...probe, pageSize: undefined });
    if (!agree(ours, whole.ours)) return UNEXPLAINED;
    return agree(ours, whole.theirs)
      ? "emulator: its pages differ from its own whole result"
      : judge(whole, pair);
  }
  const verdict = explain(outcome);
  if (verdict || probe.type !== "query") return verdict ?? UNEXPLAINED;

  let trial: Trial = { entities, probe };
  for (const { name, remove } of CAUSES) {
    const next = remove(trial);
    if (trialText(next) === trialText(trial)) continue;
    trial = next;
    const rerun = await pair.run(trial.entities, trial.probe);
    if (rerun.ours.status !== ours.status) break;
    if (agree(rerun.ours, rerun.theirs) || (rerun.theirs.status === "OK" && explain(rerun))) return name;
  }
  return UNEXPLAINED;
}

/** By the rules that need no further request. */
function explain(outcome: Outcome): string | undefined {
  const { probe } = outcome;
  let { ours, theirs } = outcome;
  if (ours.status !== "OK" || theirs.status !== "OK")
    return REFUSALS.find(({ applies }) => applies(outcome))?.name;
  for (const { name, read } of READINGS) {
    [ours, theirs] = read(probe, ours, theirs);
    if (agree(ours, theirs)) return name;
  }
  return undefined;
}

function agree(a: Answer, b: Answer): boolean {
  return a.status === b.status && a.rows.map(entityText).join() === b.rows.map(entityText).join();
}

function trialText({ entities, probe }: Trial): string {
  return probeText(probe) + entities.map(entityText).join();
}
