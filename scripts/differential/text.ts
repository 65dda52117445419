/** Messages as short text. Answers are compared in this form, so it must tell any two values apart. */
import type {
  WireEntity,
  WireFilter,
  WireKey,
  WireMutation,
  WireValue,
} from "../../src/server/wire/messages.js";
import type { Probe, QueryProbe } from "./probes.js";

export function keyText({ partitionId, path = [] }: WireKey): string {
  const elements = path.map(({ kind, id, name }) => `${kind}:${id ?? JSON.stringify(name)}`);
  return `${partitionId?.namespaceId ?? ""}/${elements.join("/")}`;
}

export function entityText({ key, properties = {} }: WireEntity): string {
  const fields = Object.entries(properties).map(([name, value]) => `${name}: ${valueText(value)}`);
  return `${key ? `${keyText(key)} ` : ""}{${fields.sort().join(", ")}}`;
}

export function valueText(value: WireValue): string {
  const { meaning, excludeFromIndexes } = value;
  return `${bareText(value)}${meaning ? ` meaning ${meaning}` : ""}${excludeFromIndexes ? " excluded" : ""}`;
}

function bareText(value: WireValue): string {
  const { doubleValue: double, timestampValue: time, geoPointValue: point } = value;
  if (double !== undefined) return `double(${Object.is(double, -0) ? "-0" : double})`;
  if (time) return `time(${time.seconds ?? 0}, ${time.nanos ?? 0})`;
  if (point) return `point(${point.latitude ?? 0}, ${point.longitude ?? 0})`;
  if (value.stringValue !== undefined) return JSON.stringify(value.stringValue);
  if (value.blobValue) return `blob(${Buffer.from(value.blobValue).toString("hex")})`;
  if (value.keyValue) return `key(${keyText(value.keyValue)})`;
  if (value.entityValue) return entityText(value.entityValue);
  if (value.arrayValue) return `[${(value.arrayValue.values ?? []).map(valueText).join(", ")}]`;
  return String(value.integerValue ?? value.booleanValue ?? (value.nullValue ? "null" : "unset"));
}

export function probeText(probe: Probe): string {
  if (probe.type === "query") return queryText(probe);
  if (probe.type === "lookup") return `LOOKUP ${probe.keys.map(keyText).join(", ")}`;
  return `${probe.transactional ? "TRANSACTION" : "COMMIT"} ${probe.mutations.map(mutationText).join("; ")}`;
}

function mutationText({ propertyMask, propertyTransforms, ...operation }: WireMutation): string {
  const entity = operation.insert ?? operation.update ?? operation.upsert;
  return [
    Object.keys(operation)[0],
    entity ? entityText(entity) : keyText(operation.delete!),
    ...(propertyMask ? [`MASK ${propertyMask.paths!.join(", ")}`] : []),
    ...(propertyTransforms ?? []).map(({ property, ...transform }) => {
      const [name, operand] = Object.entries(transform)[0] as [string, WireValue & { values?: WireValue[] }];
      return `THEN ${name}(${property}, ${valueText(operand.values ? { arrayValue: operand } : operand)})`;
    }),
  ].join(" ");
}

function queryText({ namespace, query, aggregations, pageSize, endAfter }: QueryProbe): string {
  const clauses = {
    AGGREGATE: aggregations?.map(({ count, sum, avg }) =>
      count
        ? `count(${count.upTo?.value ?? "*"})`
        : `${sum ? "sum" : "avg"}(${(sum ?? avg)!.property!.name})`,
    ),
    SELECT: query.projection?.map(({ property }) => property!.name).join(", ") || "*",
    "DISTINCT ON": query.distinctOn?.map(({ name }) => name),
    FROM: query.kind?.[0]?.name,
    "IN NAMESPACE": namespace,
    WHERE: query.filter && filterText(query.filter),
    "ORDER BY": query.order?.map(({ property, direction }) => `${property!.name} ${direction}`),
    LIMIT: query.limit?.value,
    OFFSET: query.offset,
    "IN PAGES OF": pageSize,
    "UP TO THE CURSOR AFTER": endAfter,
  };
  return Object.entries(clauses)
    .map(([word, parts]) => [word, [parts].flat().join(", ")])
    .filter(([, text]) => text)
    .flat()
    .join(" ");
}

function filterText({ compositeFilter, propertyFilter }: WireFilter): string {
  if (compositeFilter) return `(${compositeFilter.filters!.map(filterText).join(` ${compositeFilter.op} `)})`;
  return `${propertyFilter!.property!.name} ${propertyFilter!.op} ${valueText(propertyFilter!.value!)}`;
}
