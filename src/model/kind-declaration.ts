/** What the models of one kind ask of the catalog. */
import { describe } from "../describe.js";
import { KEY, type IndexDefinition, type Sort } from "../indexes/kind-entry.js";
import {
  ancestry,
  declarationsOf,
  HOOKS,
  invalidModel,
  ROLES,
  SUBKINDS,
  type Class,
} from "../schema/definition.js";
import type { Field } from "../schema/field.js";
import { declaredPaths, resolvePath } from "../schema/paths.js";
import type { ModelSchema } from "../schema/schema.js";
import { embeddedIn } from "../schema/shape.js";
import type { KindDeclaration } from "../store/catalog/declare-kinds.js";
import { Model } from "./model.js";
import { rulesOf } from "./reference-rules.js";
import { searchesOf } from "./search-indexes.js";

/** An index row notes a column's position in seven bits, and far fewer than that are useful. */
const MAX_COLUMNS = 32;

/** @param family A model and its subkinds. */
export function declarationFor(kind: string, family: readonly ModelSchema[]): KindDeclaration {
  const indexed = new Set<string>();
  const excluded = new Set<string>();
  const indexes: IndexDefinition[] = [];
  const inherited: IndexDefinition[] = [];
  for (const schema of family) {
    schema.parentKind();
    for (const [path, field] of declaredPaths(schema)) {
      for (const inner of embeddedIn(field)) checkEmbedded(field, inner.class);
      (field.indexed ? indexed : excluded).add(path);
      if (!field.unique) continue;
      indexes.push({ columns: [{ property: path, descending: false }], ancestor: false, unique: true });
      if (field.inherits("unique")) inherited.push(indexes.at(-1)!);
    }
    indexes.push(...compositesOf(schema));
  }
  const [expiresAt, other] = new Set(family.flatMap((schema) => schema.expiresAt?.name ?? []));
  if (other !== undefined)
    throw invalidModel(
      `The models of kind "${kind}" expire by both "${expiresAt}" and "${other}". Keep one.`,
    );
  // Expiry belongs to the kind, so it would erase the entities of a model that only shares the property's name.
  const bystander = family.find(
    (schema) => expiresAt !== undefined && !schema.expiresAt && schema.byName.has(expiresAt),
  );
  if (bystander) {
    const { label } = bystander.byName.get(expiresAt!)!;
    throw invalidModel(
      `${label} is stored under the name by which another model of kind "${kind}" expires. Rename it, or mark it @ExpiresAt() too.`,
    );
  }
  return {
    kind,
    indexed: [...indexed],
    excluded: [...excluded].filter((path) => !indexed.has(path)),
    indexes,
    inherited,
    references: rulesOf(family),
    searches: searchesOf(family),
    expiresAt,
  };
}

/** What only a model can declare would have no effect on an embedded class. */
function checkEmbedded({ label }: Field, embedded: Class): void {
  if (embedded.prototype instanceof Model)
    throw invalidModel(`${label} holds a ${embedded.name}, which is a model. Hold its Key instead.`);
  const declarations = ancestry(embedded).flatMap(declarationsOf);
  const stray = (["id", "indexes", "unique", ...ROLES, ...HOOKS] as const).find((option) =>
    declarations.some((declaration) => declaration[option] !== undefined),
  );
  if (stray !== undefined)
    throw invalidModel(`${label} holds a ${embedded.name}, which declares ${stray}. Only a model can.`);
}

function compositesOf(schema: ModelSchema): IndexDefinition[] {
  const ordered = schema.declarations
    .flatMap(({ indexes = [] }) => indexes)
    .flatMap((index) => {
      const { fields, ancestor = false } =
        typeof index === "object" && index !== null && "fields" in index ? index : { fields: index };
      const columns = columnsOf(schema, "@Index", fields);
      // Every query on a subkind has an equality on its name.
      if (schema.base) columns.unshift({ property: SUBKINDS, descending: false });
      const isAutomatic =
        !ancestor && columns.length === 1 && schema.id?.field !== fields[0]?.replace(/^-/, "");
      return isAutomatic ? [] : { columns, ancestor, unique: false };
    });
  const unique = schema.declarations.flatMap((declaration) => declaration.unique ?? []);
  return [
    ...ordered,
    ...unique.map((fields) => ({
      columns: columnsOf(schema, "@Unique", fields),
      ancestor: false,
      unique: true,
    })),
  ];
}

function columnsOf(schema: ModelSchema, decorator: "@Index" | "@Unique", fields: readonly string[]): Sort[] {
  const fail = (problem: string): Error => invalidModel(`${decorator} on ${schema.class.name}: ${problem}`);
  if (!Array.isArray(fields) || fields.length === 0 || fields.length > MAX_COLUMNS) {
    throw fail(`It takes a list of 1 to ${MAX_COLUMNS} field names.`);
  }
  return fields.map((text: unknown, i): Sort => {
    if (typeof text !== "string") throw fail(`It takes field names, got ${describe(text)}.`);
    const descending = decorator === "@Index" && text.startsWith("-");
    const path = descending ? text.slice(1) : text;
    if (path === "key") {
      if (decorator === "@Unique" || i === 0 || i < fields.length - 1)
        throw fail('"key" can only end an @Index, after a property.');
      return { property: KEY, descending };
    }
    const { stored, unindexed } = resolvePath(schema, path, fail);
    if (unindexed && decorator === "@Index")
      throw fail(`${unindexed.label} is declared with index: false. Remove that option to index it.`);
    return { property: stored, descending };
  });
}
