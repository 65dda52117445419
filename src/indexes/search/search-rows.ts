import type { Row } from "../../engine/engine.js";
import { DatastoreError } from "../../errors.js";
import { valuesAt, type Indexed } from "../values-at.js";
import type { Numbered, SearchDefinition } from "./search-index.js";
import { spatialRows } from "./spatial-rows.js";
import { textRows } from "./text-rows.js";
import { vectorRows } from "./vector-rows.js";

/** Throws if the entity does not fit the index. */
export function searchRows(index: Numbered<SearchDefinition>, entity: Indexed): Row[] {
  if (index.type === "text") return textRows(index, entity);
  return index.type === "vector" ? vectorRows(index, entity) : spatialRows(index, entity);
}

export function rowsIfFitting(index: Numbered<SearchDefinition>, entity: Indexed): Row[] | undefined {
  try {
    return searchRows(index, entity);
  } catch (error) {
    if (error instanceof DatastoreError) return undefined;
    throw error;
  }
}

/** Whether two states of an entity are sure to have the same rows. That is far quicker to tell than the rows are to make. */
export function hasSameRows(index: SearchDefinition, before: Indexed, after: Indexed): boolean {
  const isSame = ({ property }: { readonly property: string }): boolean => {
    const [was, is] = [valuesAt(before, property, true), valuesAt(after, property, true)];
    return was.length === is.length && was.every((leaf, i) => Object.is(leaf, is[i]));
  };
  return (
    before.expiresAt === after.expiresAt && (index.type === "text" ? index.fields : [index]).every(isSame)
  );
}
