/**
 * The messages of google.datastore.v1 and its admin API as plain objects: an int64 is a decimal string, an enum is its
 * name, and a field that was not sent is absent.
 */
type Message<Fields> = { readonly [Name in keyof Fields]?: Fields[Name] };
type Named = Message<{ name: string }>;

export type Timestamp = Message<{ seconds: string; nanos: number }>;
export type PartitionId = Message<{ projectId: string; databaseId: string; namespaceId: string }>;
export type WireKey = Message<{
  partitionId: PartitionId;
  path: Message<{ kind: string; id: string; name: string }>[];
}>;
export type WireEntity = Message<{ key: WireKey; properties: Record<string, WireValue> }>;
export type ArrayValue = Message<{ values: WireValue[] }>;

export interface WireValue {
  readonly nullValue?: string;
  readonly booleanValue?: boolean;
  readonly integerValue?: string;
  readonly doubleValue?: number;
  readonly timestampValue?: Timestamp;
  readonly keyValue?: WireKey;
  readonly stringValue?: string;
  readonly blobValue?: Uint8Array;
  readonly geoPointValue?: Message<{ latitude: number; longitude: number }>;
  readonly entityValue?: WireEntity;
  readonly arrayValue?: ArrayValue;
  readonly meaning?: number;
  readonly excludeFromIndexes?: boolean;
}

export type EntityResult = Message<{
  entity: WireEntity;
  version: string;
  createTime: Timestamp;
  updateTime: Timestamp;
  cursor: Uint8Array;
}>;

export interface WireFilter {
  readonly compositeFilter?: Message<{ op: string; filters: WireFilter[] }>;
  readonly propertyFilter?: Message<{ property: Named; op: string; value: WireValue }>;
}

export type WireQuery = Message<{
  projection: Message<{ property: Named }>[];
  kind: Named[];
  filter: WireFilter;
  order: Message<{ property: Named; direction: string }>[];
  distinctOn: Named[];
  startCursor: Uint8Array;
  endCursor: Uint8Array;
  offset: number;
  limit: Message<{ value: number }>;
  findNearest: FindNearest;
}>;

export type FindNearest = Message<{
  vectorProperty: Named;
  queryVector: WireValue;
  distanceMeasure: string;
  limit: Message<{ value: number }>;
  distanceResultProperty: string;
  distanceThreshold: Message<{ value: number }>;
}>;

export type WireAggregation = Message<{
  alias: string;
  count: Message<{ upTo: Message<{ value: string }> }>;
  sum: Message<{ property: Named }>;
  avg: Message<{ property: Named }>;
}>;
export type AggregationQuery = Message<{ nestedQuery: WireQuery; aggregations: WireAggregation[] }>;

export type GqlParameter = Message<{ value: WireValue; cursor: Uint8Array }>;
export type GqlQuery = Message<{
  queryString: string;
  allowLiterals: boolean;
  namedBindings: Record<string, GqlParameter>;
  positionalBindings: GqlParameter[];
}>;

export type PropertyMask = Message<{ paths: string[] }>;
export type PropertyTransform = Message<{
  property: string;
  setToServerValue: string;
  increment: WireValue;
  maximum: WireValue;
  minimum: WireValue;
  appendMissingElements: ArrayValue;
  removeAllFromArray: ArrayValue;
}>;

export type WireMutation = Message<{
  insert: WireEntity;
  update: WireEntity;
  upsert: WireEntity;
  delete: WireKey;
  baseVersion: string;
  updateTime: Timestamp;
  conflictResolutionStrategy: string;
  propertyMask: PropertyMask;
  propertyTransforms: PropertyTransform[];
}>;

export type TransactionOptions = Message<{ readWrite: object; readOnly: Message<{ readTime: Timestamp }> }>;
export type ReadOptions = Message<{
  transaction: Uint8Array;
  newTransaction: TransactionOptions;
  readTime: Timestamp;
}>;

export type WireIndex = Message<{
  projectId: string;
  indexId: string;
  kind: string;
  ancestor: string;
  properties: Message<{ name: string; direction: string }>[];
  state: string;
}>;

/** The fields of every request. A name means the same in each request that has it. */
export type Request = Message<{
  projectId: string;
  databaseId: string;
  partitionId: PartitionId;
  readOptions: ReadOptions;
  keys: WireKey[];
  propertyMask: PropertyMask;
  query: WireQuery;
  aggregationQuery: AggregationQuery;
  gqlQuery: GqlQuery;
  explainOptions: Message<{ analyze: boolean }>;
  transactionOptions: TransactionOptions;
  transaction: Uint8Array;
  singleUseTransaction: TransactionOptions;
  mode: string;
  mutations: WireMutation[];
  index: WireIndex;
  indexId: string;
  filter: string;
  pageSize: number;
  pageToken: string;
}>;
