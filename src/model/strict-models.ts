/** What a model leaves open to silent faults. It is refused under `strictModels`, and otherwise at most warned of. */
import { invalidModel } from "../schema/definition.js";
import { typeAdvice } from "../schema/field.js";
import { ID_TYPE_ADVICE, impliedIdType } from "../schema/identity.js";
import type { ModelSchema } from "../schema/schema.js";
import { embeddedIn, withEmbedded, type Shape } from "../schema/shape.js";
import { asVariant } from "../schema/variants.js";
import { warnOnce } from "../warn.js";

/** What minifiers and bundlers rename a class to: `e`, `Zt`, `t3e`, `_Post` or `Post$1`. */
const MINIFIED = /^(.{1,2}|[a-z]..)$|^_|\$/;

export function checkClassNames(schemas: readonly ModelSchema[], strict: boolean): void {
  for (const schema of schemas)
    if (schema.namedByClass)
      checkName(schema, schema.subkinds.at(-1) ?? schema.kind, schema.base !== undefined, strict);
  for (const shape of withEmbedded(schemas)) {
    const variant = asVariant(shape.class);
    if (variant?.namedByClass) checkName(shape, variant.names.at(-1)!, true, strict);
  }
}

function checkName(shape: Shape, name: string, isSubkind: boolean, strict: boolean): void {
  if (!MINIFIED.test(name)) return;
  const [what, decorator] = isSubkind ? ["subkind", "@Subkind"] : ["kind", "@Kind"];
  const message = `The ${what} "${name}" takes its name from a class that looks minified, so its stored entities would seem gone. Name it, as in ${decorator}("Post"), or have the bundler keep names.`;
  if (strict) throw invalidModel(message);
  warnOnce(shape, message);
}

/** Lists every id and property of unknown type in one error, since a model that has one tends to have more. */
export function checkTypesAreKnown(schemas: readonly ModelSchema[]): void {
  const ids = schemas
    .filter((schema) => !schema.base && !schema.id?.takesAny && impliedIdType(schema).sort === "any")
    .map(({ class: { name }, id }) => `${name}.${id!.field}: ${ID_TYPE_ADVICE}`);
  const properties = [...withEmbedded(schemas)]
    .flatMap(({ fields }) => fields)
    .flatMap((field) => {
      if (!field.hasKnownType) return `${field.label}: ${typeAdvice(field)}`;
      const inner = field.schema ? [] : embeddedIn(field);
      const isOpen = inner.length > 0 && inner.every(({ fields }) => fields.length === 0);
      return isOpen
        ? `${field.label}: ${inner[0]!.class.name} declares no property, so it takes any. Declare its fields.`
        : [];
    });
  if (ids.length + properties.length > 0)
    throw invalidModel(
      ["strictModels needs the type of each id and property.", ...ids, ...properties].join("\n  "),
    );
}
