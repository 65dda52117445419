/**
 * Models, keys, queries and the database. Start with {@link Datastore} and {@link Model}.
 * @module ancestore
 */
export { Index, Kind, Subkind, Unique } from "../decorators/classes.js";
export { CacheId, CreatedAt, ExpiresAt, Id, Property, UpdatedAt, Version } from "../decorators/fields.js";
export { AfterDelete, AfterLoad, AfterSave, BeforeDelete, BeforeSave } from "../decorators/hooks.js";
export type { CacheStats } from "./cache/cache-options.js";
export type { BoundQuery, Page, ReadHandle } from "./datastore/queries/bound-query.js";
export type { OperationEvent } from "./datastore/diagnostics/operations.js";
export { logSlowQueries } from "./datastore/diagnostics/slow-queries.js";
export type { Change, ChangeSet } from "./datastore/live/changes.js";
export type { Lock } from "./datastore/live/lock.js";
export { Datastore, type DatastoreOptions } from "./datastore/datastore.js";
export type { Handle, Transaction } from "./datastore/handle.js";
export type { GqlResult } from "./datastore/queries/gql.js";
export type { Group, GroupedQuery } from "./datastore/queries/aggregation.js";
export type { WithIncluded } from "./datastore/queries/include-types.js";
export type {
  Filter,
  FilterGroup,
  ItemFilter,
  Path as PropertyPath,
  Selection,
} from "./datastore/queries/query-types.js";
export { and, or, some } from "./datastore/queries/query-builder.js";
export { Query } from "./datastore/queries/query.js";
export type { NearestHit, SearchHit } from "./datastore/queries/search-hits.js";
export type { SweepResult } from "./datastore/sweeper.js";
export type { Engine } from "./engine/engine.js";
export { memory } from "./engine/memory/index.js";
export { DatastoreError, type ErrorCode, type ValueIssue } from "./errors.js";
export type { KeyId, PathElement } from "./key/key-parts.js";
export { Key } from "./key/key.js";
export { changedFields } from "./model/changed-fields.js";
export { defineModel } from "./model/define-model.js";
export type { Converter, ModelDefinition, PropertyOptions } from "./schema/definition.js";
export { Model, type ModelClass, type ModelValues } from "./model/model.js";
export type { Operator } from "./query/query-spec.js";
export type { Explanation, PlanStep, QueryCost } from "./query/run/explain.js";
export type { MatchRange } from "./search/text/clauses.js";
export type { CheckProblem } from "./store/upkeep/finding.js";
export type { CheckReport } from "./store/upkeep/check.js";
export type { CompactResult } from "./store/upkeep/compact.js";
export type { DeletePreview } from "./store/commits/preview-delete.js";
export type { IdRange } from "./store/id-allocator.js";
export type { IndexInfo } from "./store/catalog/index-list.js";
export type { DatastoreStats } from "./store/upkeep/stats.js";
export { Entity } from "./value/entity.js";
export { GeoPoint } from "./value/geo-point.js";
export type { Properties, Value } from "./value/value.js";
