export { TestClock } from "./clock.js";
export { factory, type Factory, type FactoryValues } from "./factory.js";
export type { Fault, FaultOptions, Faults } from "./faults.js";
export { withFaults } from "./faulty-engine.js";
export { fixture, ref, type Fixture, type FixtureValues, type Ref } from "./fixture.js";
export { seed } from "./seed.js";
export { openTestDatastore, type TestDatastore, type TestDatastoreOptions } from "./test-datastore.js";

// For writing an engine. `Engine` itself and `DatastoreError` are in the main entry.
export type { Range } from "../codec/byte-string.js";
export { isKeyCheck, keyCheckHolds, rangeCheckHolds } from "../engine/checks.js";
export type { Check, Commit, Connection, Row, ScanOptions, Snapshot } from "../engine/engine.js";
export { appendWrites } from "../engine/log-rows.js";
export { engineConformance } from "./conformance.js";
