/** Brings a database up to its models, and says what about the stored entities is left for `migrate`. */
import { isDeepStrictEqual } from "node:util";
import { hasCode } from "../../errors.js";
import { indexName } from "../../indexes/kind-entry.js";
import type { Registry } from "../../model/registry.js";
import type { ProgressListener } from "../../store/catalog/build-indexes.js";
import { declareKinds } from "../../store/catalog/declare-kinds.js";
import type { Store } from "../../store/store.js";
import { warn } from "../../warn.js";
import { moveRenamed } from "./former-names.js";
import { warnOfNewDefaults } from "./new-defaults.js";

export async function adoptModels(
  store: Store,
  registry: Registry,
  onProgress?: ProgressListener,
): Promise<void> {
  const before = store.catalog;
  await declareWhatFits(store, registry, onProgress);
  for (const { kind, indexed } of registry.declarations) {
    const { properties } = before.entry(kind);
    if (!store.readOnly) await moveRenamed(store, registry, kind);
    await warnOfNewDefaults(
      store,
      registry,
      kind,
      indexed.filter((path) => properties[path] !== "ready"),
    );
  }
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
