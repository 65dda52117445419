/** A write checks every property, so an issue may quote a stored value that the client has no right to see. */
import type { ValueIssue } from "../errors.js";
import type { Registry } from "../model/registry.js";
import { withEmbedded } from "../schema/shape.js";
import { ownValue } from "./parameters.js";

const MAX_ISSUES = 100;

/** Once their ", got ..." is cut, these speak of the model alone. */
const RULE = /^(is required$|(The body )?must be )/;

/**
 * Any other message, such as a schema's, may quote the value anywhere. It is kept only for a path that the body
 * holds and that is not hidden. A path ends at a hidden field, since names below that may be stored data too.
 */
export function publicIssues(
  issues: readonly ValueIssue[],
  body: unknown,
  registry: Registry | undefined,
): ValueIssue[] {
  const hidden = registry && hiddenNames(registry);
  return issues.slice(0, MAX_ISSUES).map(({ path, message }) => {
    const steps = [...path.matchAll(/[^.[\]]+/g)];
    const secret = steps.find(([name]) => hidden?.has(name));
    const sent = steps.reduce((value, [name]) => ownValue(value, name), body) !== undefined;
    const text = message.replace(/, got [^]*/, "");
    return {
      path: secret ? path.slice(0, secret.index + secret[0].length) : path,
      message: RULE.test(text) || (hidden && !secret && sent) ? text : "is invalid",
    };
  });
}

/** The issues that name no hidden field. That one is at fault would tell that another entity has its value. */
export function visibleIssues(issues: readonly ValueIssue[], registry: Registry): ValueIssue[] {
  const hidden = hiddenNames(registry);
  return issues.filter(({ path }) => !path.split(".").some((name) => hidden.has(name)));
}

/** An error does not say which model it is about, so a name that any model hides counts as hidden. */
function hiddenNames(registry: Registry): Set<string> {
  const shapes = withEmbedded(registry.declarations.flatMap(({ kind }) => registry.familyOf(kind)));
  const fields = [...shapes].flatMap((shape) => shape.fields);
  return new Set(fields.filter(({ hidden }) => hidden).map(({ field }) => field));
}
