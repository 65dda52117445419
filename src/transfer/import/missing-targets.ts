/** Finds the references that lead neither to a stored entity nor to one that is about to be written. */
import type { ByteString } from "../../codec/byte-string.js";
import type { StoredEntity } from "../../codec/record.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import { findDangling, referencesHeldBy, type HeldReference } from "../../store/commits/references.js";
import type { Store } from "../../store/store.js";
import type { Incoming } from "../incoming.js";

export interface MissingTarget extends HeldReference {
  readonly incoming: Incoming;
}

/** @param isComing Whether the entity of a row is about to be written. */
export async function missingTargets(
  store: Store,
  catalog: Catalog,
  entities: readonly Incoming[],
  isComing: (row: ByteString) => boolean,
): Promise<MissingTarget[]> {
  const now = store.now();
  const references = entities.flatMap((incoming): MissingTarget[] => {
    const layout = catalog.layout(incoming.key.kind);
    if (layout.references.length === 0) return [];
    const expiresAt = layout.expiryOf(incoming);
    const entity: StoredEntity = { ...incoming, expiresAt, stamp: 0, created: 0, annotated: true };
    return referencesHeldBy(entity, catalog, now)
      .filter(({ row }) => !row || !isComing(row))
      .map((reference) => ({ ...reference, incoming }));
  });
  const dangling = new Set((await findDangling(references, store.connection, now)).dangling);
  return references.filter((reference) => dangling.has(reference));
}
