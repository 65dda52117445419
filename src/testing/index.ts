/**
 * Test databases, fixtures, factories and injected faults, for any test runner.
 * @module ancestore/testing
 */
export { TestClock } from "./clock.js";
export { engineConformance } from "./conformance.js";
export { factory, type Factory, type FactoryValues } from "./fixtures/factory.js";
export type { Fault, FaultOptions, Faults } from "./faults.js";
export { withFaults } from "./faulty-engine.js";
export { fixture, ref, type Fixture, type FixtureValues, type Ref } from "./fixtures/fixture.js";
export { seed } from "./fixtures/seed.js";
export { openTestDatastore, type TestDatastore, type TestDatastoreOptions } from "./test-datastore.js";
