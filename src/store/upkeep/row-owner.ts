/** Reads an index row's key backwards, to the index that it is in and the entity that it is for. */
import type { ByteString } from "../../codec/byte-string.js";
import { numberEnd } from "../../codec/ordered-number.js";
import { elementEnd } from "../../codec/ordered-path.js";
import { decodeText } from "../../codec/ordered-text.js";
import {
  claimPrefix,
  entityPrefix,
  indexIdEnd,
  indexPrefix,
  labelEnd,
  labelText,
  TABLE,
} from "../../codec/row-keys.js";
import type { Row } from "../../engine/engine.js";
import { decodeHolder } from "../../indexes/claims.js";
import { columnsEnd, CUT_BYTES, type Column } from "../../indexes/columns.js";
import { indexName } from "../../indexes/kind-entry.js";
import { REPEATED, type OrderedIndex } from "../../indexes/kind-layout.js";
import { searchName, type SearchDefinition } from "../../indexes/search/search-index.js";
import type { Catalog } from "../catalog/catalog.js";
import { expiryName } from "../catalog/index-list.js";

export interface RowOwner {
  readonly index: string;
  readonly kind: string;
  /** The row of the entity's record. */
  readonly entity: ByteString;
}

/** The tables whose rows follow from the records, and so can be rebuilt. They are adjacent. */
export const DERIVED_ROWS = { start: TABLE.namedIndexes, end: TABLE.changes };

/** What it takes to read the rows of an index from their namespace on. */
interface RowShape {
  readonly name: string;
  readonly kind: string;
  readonly type: OrderedIndex["type"] | SearchDefinition["type"] | "unique";
  readonly ancestor: boolean;
  readonly columns: readonly Column[];
}

const CELL_AND_POINT = ["cell", "point"].map((property) => ({ property, inverted: false }));

/** Returns a function that accepts any row. For a damaged one it gives nothing, or an owner that does not exist. */
export function rowOwners(catalog: Catalog): (row: Row) => RowOwner | undefined {
  const shapes = new Map<ByteString, RowShape>();
  for (const kind of catalog.kinds.keys()) {
    const { declared, composites, uniques, searches } = catalog.layout(kind);
    for (const index of [...declared.values(), ...composites]) shapes.set(index.prefix, { ...index, kind });
    for (const index of uniques) {
      const name = indexName(kind, index);
      shapes.set(claimPrefix(index.id), { name, kind, type: "unique", ancestor: false, columns: [] });
    }
    for (const index of searches) {
      const columns = index.type === "spatial" ? CELL_AND_POINT : [];
      shapes.set(indexPrefix(index.id), {
        name: searchName(kind, index),
        kind,
        type: index.type,
        ancestor: false,
        columns,
      });
    }
  }
  return (row) => {
    const { key } = row;
    if (key.startsWith(TABLE.expiries)) return expiryOwner(catalog, key);
    const isNamed = key.startsWith(TABLE.namedIndexes);
    const namespaceAt = isNamed ? labelEnd(key, labelEnd(key, 1)) : indexIdEnd(key, 1);
    const shape = shapes.get(key.slice(0, namespaceAt));
    if (shape) return ownerIn(shape, row, namespaceAt);
    return isNamed ? undeclaredOwner(key, namespaceAt) : undefined;
  };
}

/** The kind of the entity whose record is in this row. */
export function kindOfRow(row: ByteString): string {
  return lastKind(row.slice(textEnd(row, labelEnd(row, 1))));
}

function ownerIn(shape: RowShape, { key, value }: Row, namespaceAt: number): RowOwner {
  const afterNamespace = textEnd(key, namespaceAt);
  const columnsAt = shape.ancestor ? labelEnd(key, afterNamespace) : afterNamespace;
  const path = shape.type === "unique" ? decodeHolder(value).path : pathAfter(key, columnsAt, shape);
  const entity = entityPrefix(shape.kind) + key.slice(namespaceAt, afterNamespace) + path;
  return { index: shape.name, kind: shape.kind, entity };
}

/** A label keeps only the start of a long name, and for a path that no model declares that is all there is. */
function undeclaredOwner(key: ByteString, namespaceAt: number): RowOwner {
  const property = labelText(key.slice(labelEnd(key, 1), namespaceAt));
  const valueAt = textEnd(key, namespaceAt);
  const path = pathAfter(key, valueAt, { type: "property", columns: [{ property, inverted: false }] });
  const kind = lastKind(path);
  const entity = entityPrefix(kind) + key.slice(namespaceAt, valueAt) + path;
  return { index: `${kind}.${property}`, kind, entity };
}

function expiryOwner(catalog: Catalog, key: ByteString): RowOwner | undefined {
  const entity = key.slice(numberEnd(key, 1, 0));
  if (!entity.startsWith(TABLE.entities)) return undefined;
  const kind = kindOfRow(entity);
  return { index: expiryName(kind, catalog.entry(kind).expiry?.property ?? ""), kind, entity };
}

function pathAfter(
  key: ByteString,
  columnsAt: number,
  { type, columns }: Pick<RowShape, "type" | "columns">,
): ByteString {
  if (type === "text") return key.slice(textEnd(key, columnsAt));
  if (type === "property" && key.startsWith(REPEATED, columnsAt)) return key.slice(columnsAt + 1);
  return key.slice(Math.min(columnsEnd(key, columnsAt, columns), columnsAt + CUT_BYTES));
}

function textEnd(bytes: ByteString, start: number): number {
  return bytes.indexOf("\0", start) + 1 || bytes.length;
}

function lastKind(path: ByteString): string {
  let start = 0;
  for (let end = 0; end < path.length; end = elementEnd(path, end)) start = end;
  return decodeText(path.slice(start, textEnd(path, start) - 1));
}
