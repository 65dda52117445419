import type * as OpenTelemetry from "@opentelemetry/api";
import type { Observer, Operation } from "../datastore/diagnostics/operations.js";
import { failureAttributes, operationAttributes } from "./attributes.js";

/** Runs each operation within a span of its own, which is then the parent of all that the operation does. */
export function spanRecorder(api: typeof OpenTelemetry, tracer: OpenTelemetry.Tracer): Observer {
  return (operation, work) => {
    const { parent, links } = originOf(api, operation);
    const attributes = operationAttributes(operation);
    const name = [operation.name, attributes["db.collection.name"]].filter(Boolean).join(" ");
    // A step is no call to the database, so it must not be counted as one.
    const options =
      operation.role === "step"
        ? { kind: api.SpanKind.INTERNAL }
        : { kind: api.SpanKind.CLIENT, attributes, links };
    return tracer.startActiveSpan(name, options, parent, async (span) => {
      const query = span.isRecording() && operation.query();
      if (query) span.setAttribute("db.query.text", query);
      try {
        return await work();
      } catch (error) {
        span.setAttributes(failureAttributes(error)).setStatus({ code: api.SpanStatusCode.ERROR });
        throw error;
      } finally {
        span.end();
      }
    });
  };
}

/**
 * A timer or a watch keeps the context of the request that began it, long after that has ended.
 * So work in the background starts a trace of its own, and only links to that request.
 */
function originOf(
  api: typeof OpenTelemetry,
  { role }: Operation,
): { parent: OpenTelemetry.Context; links: OpenTelemetry.Link[] } {
  const active = api.context.active();
  if (role !== "background") return { parent: active, links: [] };
  const context = api.trace.getSpanContext(active);
  return { parent: api.ROOT_CONTEXT, links: context ? [{ context }] : [] };
}
