import type { QueryState } from "../datastore/queries/query-builder.js";
import { QueryTranslation } from "../datastore/queries/query-translation.js";
import type { Scope } from "../datastore/scope.js";
import { DatastoreError } from "../errors.js";
import { UNDECLARED_KIND } from "../indexes/kind-entry.js";
import { KindLayout } from "../indexes/kind-layout.js";
import { Rules, TO_JSON } from "../json/rules.js";
import { checkQuery } from "../query/check/checked-query.js";
import { fieldPath } from "../schema/paths.js";
import { embeddedIn, type Shape } from "../schema/shape.js";

/**
 * A cursor holds the values that the last item sorts by, and a client can decode it. So none of them may be one that
 * the JSON of any model among the results leaves out. Which groups the response will be written with is not known.
 */
export function refuseHiddenOrder(scope: Scope, state: QueryState): void {
  const { schema: queried, spec } = new QueryTranslation(scope, state);
  if (spec.kind === undefined) return;
  // The order, which a range filter may imply, does not depend on the indexes.
  const { order } = checkQuery(spec, new KindLayout(spec.kind, UNDECLARED_KIND));
  const rules = Rules.for(TO_JSON, "page", {});
  for (const schema of scope.registry.familyOf(spec.kind)) {
    if (queried?.subkinds.some((name, i) => schema.subkinds[i] !== name)) continue;
    const hidden = order.columns.find(({ property }) => isHidden(schema, property.split("."), rules));
    if (!hidden) continue;
    throw new DatastoreError(
      "INVALID_QUERY",
      `${schema.class.name}.${fieldPath(schema, hidden.property)} is hidden, and the cursor of a page in its order would reveal it. Add or change orderBy.`,
    );
  }
}

/** The path is in stored names. */
function isHidden(shape: Shape, [name, ...below]: readonly string[], rules: Rules): boolean {
  if (name === undefined) return false;
  const isLeftOut = (member: string): boolean => !rules.shown(shape.class, [member]).includes(member);
  const field = shape.byName.get(name) ?? shape.fields.find(({ formerName }) => formerName === name);
  // A class that declares nothing is stored with all that it holds.
  if (!field) return shape.fields.length === 0 && isLeftOut(name);
  if (field.hidden || isLeftOut(field.field)) return true;
  return embeddedIn(field).some((inner) => isHidden(inner, below, rules));
}
