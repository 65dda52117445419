import type { MeterProvider, TracerProvider } from "@opentelemetry/api";
import { checkOptions } from "../arguments.js";
import { observe } from "../datastore/diagnostics/operations.js";
import { loadOptional } from "../optional.js";
import { durationRecorder } from "./durations.js";
import { spanRecorder } from "./spans.js";

/**
 * Where `instrument` sends spans and metrics.
 * @inline
 */
export interface InstrumentOptions {
  /** The default is the global one. */
  readonly tracerProvider?: TracerProvider | undefined;
  /** The default is the global one. */
  readonly meterProvider?: MeterProvider | undefined;
}

const INSTRUMENTATION_SCOPE = "ancestore";

/**
 * Gives every operation in this process a span, and a place in the `db.client.operation.duration` histogram.
 * No key, value or error message is recorded. Resolves to the function that stops it.
 *
 * @example
 * const stop = await instrument();
 */
export async function instrument(options: InstrumentOptions = {}): Promise<() => void> {
  checkOptions("instrument", options, ["tracerProvider", "meterProvider"]);
  const api = await loadOptional("ancestore/otel", "@opentelemetry/api", () => import("@opentelemetry/api"));
  const { tracerProvider = api.trace, meterProvider = api.metrics } = options;
  const traced = spanRecorder(api, tracerProvider.getTracer(INSTRUMENTATION_SCOPE));
  const timed = durationRecorder(() => meterProvider.getMeter(INSTRUMENTATION_SCOPE));
  // A duration is recorded within its span, so that an exemplar can lead there.
  return observe((operation, work) => traced(operation, () => timed(operation, work)));
}
