import type { StoredEntity } from "../../codec/record.js";
import { withId } from "../../key/key.js";
import type { Catalog } from "../../store/catalog/catalog.js";
import type { Mutation } from "../../store/commits/mutation.js";
import { nextStamp } from "../../store/commits/slot.js";
import type { StoredProperties, StoredValue } from "../../value/annotated.js";
import type { WireMutation } from "../wire/messages.js";
import { complete, type Partitions } from "../wire/partitions.js";
import { copyMasked, parseMask, valueAt, withValueAt } from "../wire/property-paths.js";
import { isInteger, readProperties } from "../wire/read-values.js";
import { invalid, StatusError } from "../wire/status.js";
import { LONGEST_TIME, readTimestamp, timeOfStamp } from "../wire/times.js";
import { writeValue } from "../wire/write-values.js";
import { readTransform } from "./transforms.js";

const OPERATIONS = ["insert", "update", "upsert", "delete"] as const;

export type Operation = (typeof OPERATIONS)[number];

export interface RequestedMutation extends Mutation {
  readonly operation: Operation;
  /** The `MutationResult`, given what the write left at the key. */
  result(entity: StoredEntity | undefined): object;
  /** A result that takes at least as many bytes as the real one will. */
  longestResult(): object;
}

export function readMutation(
  wire: WireMutation,
  partitions: Partitions,
  catalog: Catalog,
  now: number,
): RequestedMutation {
  const operation = OPERATIONS.find((name) => wire[name]);
  if (!operation) throw invalid("A mutation needs an operation.");
  const entity = operation === "delete" ? undefined : wire[operation];
  const key = partitions.writableKey(wire.delete ?? entity?.key);
  if (operation === "update" || operation === "delete") complete(key);

  const place = { keys: partitions, layout: catalog.layout(key.kind), path: "", depth: 0 };
  const given = entity && readProperties(entity, place);
  const mask = entity && parseMask(wire.propertyMask);
  const transforms = (wire.propertyTransforms ?? []).map((transform) => readTransform(transform, place, now));
  if (!entity && transforms.length > 0) throw invalid("A delete cannot have transforms.");
  const expected = expectedStamp(wire);

  // `change` may run several times. Each run replaces these, and the last one is what was committed.
  let conflictDetected = false;
  let transformed: StoredValue[] = [];
  let replaced = 0;
  return {
    key,
    operation,
    insert: operation === "insert" && expected === undefined,
    change(current) {
      transformed = [];
      replaced = current?.stamp ?? 0;
      conflictDetected = expected !== undefined && expected !== replaced;
      if (conflictDetected && wire.conflictResolutionStrategy === "FAIL")
        throw new StatusError(
          "FAILED_PRECONDITION",
          `${key.toString()} is not at the version that the mutation expects.`,
        );
      if (conflictDetected) return current;
      if (current && operation === "insert")
        throw new StatusError("ALREADY_EXISTS", `${key.toString()} already exists.`);
      if (!current && operation === "update")
        throw new StatusError("NOT_FOUND", `There is no entity to update at ${key.toString()}.`);
      if (!given) return undefined;
      let properties = mask ? copyMasked(mask, given, current?.properties ?? {}) : given;
      for (const { path, apply } of transforms) {
        const value = apply(valueAt(properties, path));
        properties = withValueAt(properties, path, value);
        transformed.push(Array.isArray(value) ? null : value);
      }
      if (current) properties = keepBigints(current.properties, properties);
      return { properties, exact: true, bigintId: current?.bigintId };
    },
    result: (stored) => ({
      key: stored && !key.isComplete ? partitions.write(stored.key) : undefined,
      version: String(stored?.stamp ?? nextStamp(replaced)),
      createTime: stored && timeOfStamp(stored.created),
      updateTime: stored && timeOfStamp(stored.stamp),
      conflictDetected,
      transformResults: transformed.map((value) => writeValue(value, partitions)),
    }),
    longestResult() {
      const time = entity || expected !== undefined ? LONGEST_TIME : undefined;
      return {
        key: key.isComplete ? undefined : partitions.write(withId(key, Number.MAX_SAFE_INTEGER)),
        version: String(Number.MAX_SAFE_INTEGER),
        createTime: time,
        updateTime: time,
        conflictDetected: expected !== undefined,
        // A transform gives a number, a time or null.
        transformResults: transforms.map(() => ({ timestampValue: LONGEST_TIME, excludeFromIndexes: true })),
      };
    },
  };
}

function expectedStamp({
  baseVersion,
  updateTime,
  conflictResolutionStrategy,
}: WireMutation): number | undefined {
  if (baseVersion !== undefined) return Number(baseVersion);
  if (updateTime) {
    const { date, micros } = readTimestamp(updateTime);
    return date.getTime() * 1000 + micros;
  }
  if (conflictResolutionStrategy && conflictResolutionStrategy !== "STRATEGY_UNSPECIFIED")
    throw invalid("A conflict resolution strategy needs base_version or update_time.");
  return undefined;
}

/** The protocol has one type of integer. A property that a model stored as a bigint must go on loading as one. */
function keepBigints(before: StoredProperties, after: StoredProperties): StoredProperties {
  const kept = { ...after };
  for (const [name, value] of Object.entries(after))
    if (typeof value === "number" && isInteger(value) && typeof before[name] === "bigint")
      kept[name] = BigInt(value);
  return kept;
}
