/** The index calls of google.datastore.admin.v1. An operation is done by the time that it is returned. */
import { randomUUID } from "node:crypto";
import { quote } from "../../describe.js";
import { nameOf, type StoredIndex } from "../indexes/composite-indexes.js";
import { indexFault, type DatastoreIndex } from "../indexes/datastore-index.js";
import type { Request, WireIndex } from "../wire/messages.js";
import { pack } from "../wire/protocol.js";
import { invalid, StatusError, unimplemented } from "../wire/status.js";
import { writeTimestamp } from "../wire/times.js";
import type { Call } from "./call.js";

const STATES = { building: "CREATING", ready: "READY", dropping: "DELETING" };
const ADMIN = "google.datastore.admin.v1";

export async function listIndexes(request: Request, call: Call): Promise<object> {
  const { filter, pageSize = 0, pageToken = "" } = request;
  if (filter) throw unimplemented("a filter on ListIndexes");
  if (!Number.isInteger(pageSize) || pageSize < 0) throw invalid("page_size must be a whole number.");
  if (!/^\d*$/.test(pageToken)) throw invalid("page_token must be one that ListIndexes returned.");
  const rest = (await call.indexes.list()).filter(({ id }) => id > Number(pageToken));
  const page = rest.slice(0, pageSize || undefined);
  return {
    indexes: page.map((index) => writeIndex(index, call)),
    nextPageToken: page.length < rest.length ? String(page.at(-1)!.id) : undefined,
  };
}

export async function getIndex(request: Request, call: Call): Promise<object> {
  return writeIndex(await findIndex(request, call), call);
}

export async function createIndex({ index = {} }: Request, call: Call): Promise<object> {
  const started = Date.now();
  const wanted = readIndex(index);
  const find = async (): Promise<StoredIndex | undefined> =>
    (await call.indexes.list()).find((stored) => nameOf(stored) === nameOf(wanted));
  const existing = await find();
  await call.indexes.build([wanted]);
  if (existing?.state === "ready")
    throw new StatusError("ALREADY_EXISTS", `The index already exists, with the id ${existing.id}.`);
  const built = await find();
  if (!built) throw new StatusError("ABORTED", "The index was deleted as it was being created.");
  return finished("CREATE_INDEX", built, started, call);
}

export async function deleteIndex(request: Request, call: Call): Promise<object> {
  const started = Date.now();
  const index = await findIndex(request, call);
  await call.indexes.drop(index);
  return finished("DELETE_INDEX", { ...index, state: "dropping" }, started, call);
}

async function findIndex({ indexId = "" }: Request, { indexes }: Call): Promise<StoredIndex> {
  const index = (await indexes.list()).find(({ id }) => String(id) === indexId);
  if (!index) throw new StatusError("NOT_FOUND", `There is no index with the id ${quote(indexId)}.`);
  return index;
}

function readIndex({ kind = "", ancestor, properties = [] }: WireIndex): DatastoreIndex {
  if (ancestor !== "NONE" && ancestor !== "ALL_ANCESTORS")
    throw invalid("An index needs an ancestor mode: NONE or ALL_ANCESTORS.");
  if (properties.some(({ direction }) => direction !== "ASCENDING" && direction !== "DESCENDING"))
    throw invalid("Each property of an index needs a direction: ASCENDING or DESCENDING.");
  const index = {
    kind,
    ancestor: ancestor === "ALL_ANCESTORS",
    properties: properties.map(({ name = "", direction }) => ({
      property: name,
      descending: direction === "DESCENDING",
    })),
  };
  const fault = indexFault(index);
  if (fault) throw invalid(`The index ${fault}.`);
  return index;
}

function writeIndex({ id, kind, ancestor, properties, state }: StoredIndex, { partitions }: Call): WireIndex {
  return {
    projectId: partitions.project,
    indexId: String(id),
    kind,
    ancestor: ancestor ? "ALL_ANCESTORS" : "NONE",
    properties: properties.map(({ property, descending }) => ({
      name: property,
      direction: descending ? "DESCENDING" : "ASCENDING",
    })),
    state: STATES[state],
  };
}

function finished(operationType: string, index: StoredIndex, started: number, call: Call): object {
  const times = { startTime: writeTimestamp(started), endTime: writeTimestamp(Date.now()) };
  const metadata = { common: { ...times, operationType, state: "SUCCESSFUL" }, indexId: String(index.id) };
  return {
    name: `projects/${call.partitions.project}/operations/${randomUUID()}`,
    metadata: pack(call.protocol, `${ADMIN}.IndexOperationMetadata`, metadata),
    done: true,
    response: pack(call.protocol, `${ADMIN}.Index`, writeIndex(index, call)),
  };
}
