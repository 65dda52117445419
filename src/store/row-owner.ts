/** Reads an index row's key backwards, to the index that it is in and the entity that it is for. */
import type { ByteString } from "../codec/byte-string.js";
import { numberEnd } from "../codec/ordered-number.js";
import { elementEnd } from "../codec/ordered-path.js";
import { decodeText } from "../codec/ordered-text.js";
import {
  claimPrefix,
  compositePrefix,
  entityPrefix,
  label,
  labelEnd,
  labelText,
  TABLE,
} from "../codec/row-keys.js";
import type { Row } from "../engine/engine.js";
import { decodeHolder } from "../indexes/claims.js";
import { columnsEnd, CUT_BYTES, toColumns, type Column } from "../indexes/columns.js";
import { indexName, type IndexEntry } from "../indexes/kind-entry.js";
import { REPEATED } from "../indexes/kind-layout.js";
import type { Catalog } from "./catalog.js";
import { expiryName } from "./index-list.js";

export interface RowOwner {
  readonly index: string;
  readonly kind: string;
  /** The row of the entity's record. */
  readonly entity: ByteString;
}

/** The tables whose rows follow from the records, and so can be rebuilt. They are adjacent. */
export const DERIVED_ROWS = { start: TABLE.properties, end: TABLE.changes };

const ONE_COLUMN: Column[] = [{ property: "", inverted: false }];

/** Returns a function that accepts any row. For a damaged one it gives nothing, or an owner that does not exist. */
export function rowOwners(catalog: Catalog): (row: Row) => RowOwner | undefined {
  const numbered = [...catalog.kinds].flatMap(([kind, { indexes }]) =>
    indexes.map((index) => ({
      kind,
      index,
      prefix: (index.unique ? claimPrefix : compositePrefix)(index.id),
    })),
  );
  // A label keeps only the start of a long name. The catalog has the rest, if a model declares it.
  const names = new Map(
    [...catalog.kinds.values()].flatMap(({ properties }) =>
      Object.keys(properties).map((path) => [label(path), path] as const),
    ),
  );
  return (row) => {
    if (row.key.startsWith(TABLE.properties)) return propertyOwner(row.key, names);
    if (row.key.startsWith(TABLE.expiries)) return expiryOwner(catalog, row.key);
    const found = numbered.find(({ prefix }) => row.key.startsWith(prefix));
    return found && numberedOwner(row, found.kind, found.index, found.prefix.length);
  };
}

/** The kind of the entity whose record is in this row. */
export function kindOfRow(row: ByteString): string {
  return lastKind(row.slice(textEnd(row, labelEnd(row, 1))));
}

function propertyOwner(key: ByteString, names: ReadonlyMap<ByteString, string>): RowOwner {
  const propertyAt = labelEnd(key, 1);
  const namespaceAt = labelEnd(key, propertyAt);
  const valueAt = textEnd(key, namespaceAt);
  const path = key.slice(
    key.startsWith(REPEATED, valueAt) ? valueAt + 1 : pathStart(key, valueAt, ONE_COLUMN),
  );
  const name = key.slice(propertyAt, namespaceAt);
  const property = names.get(name) ?? labelText(name);
  const kind = lastKind(path);
  return {
    index: `${kind}.${property}`,
    kind,
    entity: entityPrefix(kind) + key.slice(namespaceAt, valueAt) + path,
  };
}

function expiryOwner(catalog: Catalog, key: ByteString): RowOwner | undefined {
  const entity = key.slice(numberEnd(key, 1, 0));
  if (!entity.startsWith(TABLE.entities)) return undefined;
  const kind = kindOfRow(entity);
  return { index: expiryName(kind, catalog.entry(kind).expiry?.property ?? ""), kind, entity };
}

function numberedOwner({ key, value }: Row, kind: string, index: IndexEntry, namespaceAt: number): RowOwner {
  const afterNamespace = textEnd(key, namespaceAt);
  const columnsAt = index.ancestor ? labelEnd(key, afterNamespace) : afterNamespace;
  const path = index.unique
    ? decodeHolder(value).path
    : key.slice(pathStart(key, columnsAt, toColumns(index.columns).columns));
  return {
    index: indexName(kind, index),
    kind,
    entity: entityPrefix(kind) + key.slice(namespaceAt, afterNamespace) + path,
  };
}

function pathStart(key: ByteString, columnsAt: number, columns: readonly Column[]): number {
  return Math.min(columnsEnd(key, columnsAt, columns), columnsAt + CUT_BYTES);
}

function textEnd(bytes: ByteString, start: number): number {
  return bytes.indexOf("\0", start) + 1 || bytes.length;
}

function lastKind(path: ByteString): string {
  let start = 0;
  for (let end = 0; end < path.length; end = elementEnd(path, end)) start = end;
  return decodeText(path.slice(start, textEnd(path, start) - 1));
}
