/** Brings a database up to its models, and says what about the stored entities is left for `migrate`. */
import { isDeepStrictEqual } from "node:util";
import { quote } from "../../describe.js";
import { hasCode } from "../../errors.js";
import { indexName } from "../../indexes/kind-entry.js";
import type { Registry } from "../../model/registry.js";
import { storedKinds } from "../../query/query-context.js";
import type { ProgressListener } from "../../store/catalog/build-indexes.js";
import { declareKinds, type KindDeclaration } from "../../store/catalog/declare-kinds.js";
import type { Store } from "../../store/store.js";
import { pendingOf, runMigrations, type Step } from "../../store/upkeep/migrations.js";
import { warn } from "../../warn.js";
import { describeMisplaced, formerIndexes, moveRenamed } from "./former-names.js";
import { warnOfNewDefaults } from "./new-defaults.js";

export async function adoptModels(
  store: Store,
  registry: Registry,
  migrations: readonly Step[],
  onProgress?: ProgressListener,
): Promise<void> {
  const before = store.catalog;
  const pending = await pendingOf(store, migrations);
  const misplaced = await formerIndexes(store, registry);
  if (store.readOnly) {
    const names = pending.map(({ name }) => quote(name)).join(", ");
    if (pending.length > 0)
      warn(`The database is open read-only, and these migrations have not run on it: ${names}.`);
    if (misplaced.length > 0)
      warn(`${describeMisplaced(misplaced)} Queries miss them until it has been opened for writing.`);
  } else if (pending.length + misplaced.length > 0) {
    // Both need the indexes, and both may be what makes the data fit a constraint.
    const inUse = await store.withSnapshot(storedKinds);
    const early = registry.declarations.map((each) => beforeMigrations(each, inUse.includes(each.kind)));
    await declareKinds(store, early, onProgress);
    await moveRenamed(store, registry, misplaced);
    await runMigrations(store, migrations);
  }
  await declareWhatFits(store, registry, onProgress);
  for (const { kind, indexed } of registry.declarations) {
    const { properties } = before.entry(kind);
    await warnOfNewDefaults(
      store,
      registry,
      kind,
      indexed.filter((path) => properties[path] !== "ready"),
    );
  }
}

/** A kind with no entities has no duplicates to clean, and a migration that seeds it may look by a unique value. */
function beforeMigrations(declaration: KindDeclaration, hasEntities: boolean): KindDeclaration {
  const indexes = declaration.indexes.filter(({ unique }) => !(unique && hasEntities));
  const searches = declaration.searches.filter(({ type }) => type !== "vector");
  return { ...declaration, indexes, references: [], searches };
}

/** The first release did not let a field that is declared again inherit `unique`, so it may have stored duplicates. */
async function declareWhatFits(
  store: Store,
  registry: Registry,
  onProgress?: ProgressListener,
): Promise<void> {
  let { declarations } = registry;
  for (;;) {
    try {
      return await declareKinds(store, declarations, onProgress);
    } catch (error) {
      if (!hasCode(error, "UNIQUE_VIOLATION")) throw error;
      const fitting = declarations.map((declaration) => {
        const { kind, indexes, inherited = [] } = declaration;
        const failed = inherited.filter((index) => error.message.includes(indexName(kind, index)));
        return { ...declaration, indexes: indexes.filter((index) => !failed.includes(index)) };
      });
      if (isDeepStrictEqual(fitting, declarations)) throw error;
      warn(
        `An inherited unique constraint is not enforced until its duplicates are mended. ${error.message}`,
      );
      declarations = fitting;
    }
  }
}
