import { entityRow, keyOfEntityRow } from "../../codec/row-keys.js";
import type { Key } from "../../key/key.js";
import type { EntityStore } from "../entity-store.js";
import { keepReferences } from "./references.js";
import { openSlot, type Slot } from "./slot.js";

/** The other entities that a delete would change. */
export interface DeletePreview {
  /** Those that would be deleted too, however many steps away. */
  readonly cascaded: Key[];
  /** Those that would lose a reference. */
  readonly cleared: Key[];
}

/** Plans the delete, and commits nothing. */
export function previewDelete(store: EntityStore, key: Key): Promise<DeletePreview> {
  return store.withSnapshot(async (snapshot) => {
    const own = entityRow(key);
    const [stored] = await snapshot.get([own]);
    const slots = new Map<string, Slot>([[own, { ...openSlot(key, stored, true), after: undefined }]]);
    await keepReferences(slots, snapshot, await store.catalogIn(snapshot), store.now());
    const changed = [...slots].filter(([row, { before, after }]) => row !== own && after !== before);
    const keys = (remains: boolean): Key[] =>
      changed.flatMap(([row, { after }]) => (!!after === remains ? keyOfEntityRow(row, key.app) : []));
    return { cascaded: keys(false), cleared: keys(true) };
  });
}
