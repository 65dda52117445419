export { TestClock } from "./clock.js";
export { engineConformance } from "./conformance.js";
export { factory, type Factory, type FactoryValues } from "./factory.js";
export type { Fault, FaultOptions, Faults } from "./faults.js";
export { withFaults } from "./faulty-engine.js";
export { fixture, ref, type Fixture, type FixtureValues, type Ref } from "./fixture.js";
export { seed } from "./seed.js";
export { openTestDatastore, type TestDatastore, type TestDatastoreOptions } from "./test-datastore.js";
