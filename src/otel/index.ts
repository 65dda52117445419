/**
 * OpenTelemetry spans and metrics for every operation.
 * @module ancestore/otel
 */
export { instrument } from "./instrument.js";
