/** The real SDK, with exporters that keep what they get. */
import { context, metrics, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
  type HistogramMetricData,
} from "@opentelemetry/sdk-metrics";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
  type ReadableSpan,
} from "@opentelemetry/sdk-trace-base";
import { onTestFinished } from "vitest";

export function createSdk() {
  const spanExporter = new InMemorySpanExporter();
  const metricExporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spanExporter)] });
  const meterProvider = new MeterProvider({
    readers: [new PeriodicExportingMetricReader({ exporter: metricExporter })],
  });
  onTestFinished(() => meterProvider.shutdown());

  const spans = () => spanExporter.getFinishedSpans();
  const outline = (parent?: ReadableSpan): string[] =>
    spans()
      .filter((span) => span.parentSpanContext?.spanId === parent?.spanContext().spanId)
      .flatMap((span) => [span.name, ...outline(span).map((line) => `  ${line}`)]);
  return {
    providers: { tracerProvider, meterProvider },
    spans,
    /** The names of the spans in the order in which they ended, each indented below its parent. */
    outline: () => outline(),
    async histogram() {
      await meterProvider.forceFlush();
      return metricExporter.getMetrics().at(-1)?.scopeMetrics[0]?.metrics[0] as HistogramMetricData;
    },
  };
}

/** Makes one the global SDK until the test ends. */
export function startSdk() {
  const sdk = createSdk();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(sdk.providers.tracerProvider);
  metrics.setGlobalMeterProvider(sdk.providers.meterProvider);
  onTestFinished(() => [context, trace, metrics].forEach((api) => api.disable()));
  return sdk;
}

export function inRequest<T>(work: () => Promise<T>): Promise<T> {
  return trace.getTracer("test").startActiveSpan("request", (span) => work().finally(() => span.end()));
}
