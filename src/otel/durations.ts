import type { Attributes, Histogram, Meter, MetricOptions } from "@opentelemetry/api";
import type { Observer } from "../datastore/diagnostics/operations.js";
import { failureAttributes, operationAttributes } from "./attributes.js";

/** As the semantic conventions give them. */
const HISTOGRAM_OPTIONS: MetricOptions = {
  description: "Duration of database client operations.",
  unit: "s",
  advice: { explicitBucketBoundaries: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10] },
};

/**
 * Records how long each operation takes.
 * @param currentMeter Is asked each time. Unlike a tracer, a meter from before the SDK started never comes to life.
 */
export function durationRecorder(currentMeter: () => Meter): Observer {
  let latest: { readonly meter: Meter; readonly histogram: Histogram } | undefined;
  const histogram = (): Histogram => {
    const meter = currentMeter();
    if (latest?.meter !== meter)
      latest = { meter, histogram: meter.createHistogram("db.client.operation.duration", HISTOGRAM_OPTIONS) };
    return latest.histogram;
  };

  return async (operation, work) => {
    if (operation.role === "step") return work();
    const attributes = operationAttributes(operation);
    const started = performance.now();
    let failure: Attributes | undefined;
    try {
      return await work();
    } catch (error) {
      failure = failureAttributes(error);
      throw error;
    } finally {
      histogram().record((performance.now() - started) / 1000, { ...attributes, ...failure });
    }
  };
}
