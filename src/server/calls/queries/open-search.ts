import { checkQuery } from "../../../query/check/checked-query.js";
import { QueryContext } from "../../../query/query-context.js";
import type { Catalog } from "../../../store/catalog/catalog.js";
import type { EntityStore } from "../../../store/entity-store.js";
import type { Request, WireQuery } from "../../wire/messages.js";
import { isReserved } from "../../wire/partitions.js";
import { invalid } from "../../wire/status.js";
import type { Call } from "../call.js";
import { metadataStore } from "./metadata.js";
import { readQuery, type Selection } from "./read-query.js";
import { comparePositions, readCursor, START, type RowPosition } from "./row-position.js";
import { rowsAfter, type Row, type Search } from "./rows.js";

export interface OpenSearch extends Search {
  readonly type: Selection["type"];
  readonly catalog: Catalog;
  readonly start: RowPosition;
  readonly end: RowPosition | undefined;
  readonly offset: number;
  /** Infinity if there is none. */
  readonly limit: number;
}

export interface SearchRequest {
  readonly request: Request;
  readonly query: WireQuery;
  /** Properties that an entity must have a value for. */
  readonly required?: readonly string[];
}

/** Validates a query against one snapshot, and keeps that open while `use` runs. */
export async function withSearch<T>(
  entityStore: EntityStore,
  { partitions, indexes }: Call,
  { request, query: wire, required = [] }: SearchRequest,
  use: (search: OpenSearch) => Promise<T>,
): Promise<T> {
  const offset = wire.offset ?? 0;
  const limit = wire.limit ? (wire.limit.value ?? 0) : Infinity;
  if (offset < 0 || limit < 0) throw invalid("An offset or a limit cannot be negative.");
  const namespace = partitions.namespaceOf(request.partitionId);
  const kind = wire.kind?.[0]?.name ?? "";

  const metadata = isReserved(kind)
    ? await metadataStore(entityStore, partitions, wire, namespace)
    : undefined;
  const source = metadata ?? entityStore;
  const snapshot = await source.snapshot();
  try {
    const catalog = await source.catalogIn(snapshot);
    const layout = catalog.layout(kind);
    const { spec, type, projected } = readQuery(wire, namespace, partitions, layout, required);
    const query = checkQuery(spec, layout);
    if (!metadata) indexes.checkRequired(catalog, wire, required);
    const context = new QueryContext(
      snapshot,
      layout,
      { namespace, app: partitions.app, database: "" },
      entityStore.now(),
      false,
    );
    const start = readCursor(query, wire.startCursor) ?? START;
    return await use({
      query,
      context,
      catalog,
      type,
      projected,
      start,
      end: readCursor(query, wire.endCursor),
      offset,
      limit,
    });
  } finally {
    snapshot.release();
    await metadata?.close();
  }
}

/** The rows between the cursors, after the offset. */
export async function* sliceOf(search: OpenSearch, limit: number, load: boolean): AsyncGenerator<Row> {
  const { query, start, end, offset } = search;
  if (limit === 0) return;
  let seen = 0;
  for await (const row of rowsAfter(search, start, offset + limit, load)) {
    if (end && comparePositions(end, row, query.order.reverse) < 0) return;
    if (++seen > offset) yield row;
    if (seen === offset + limit) return;
  }
}
