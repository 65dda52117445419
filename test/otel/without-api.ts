import type { DatastoreError } from "ancestore";
import { hidePackage } from "../support/hide-package.js";

hidePackage("@opentelemetry/api");
const { instrument } = await import("ancestore/otel");
await instrument().catch(({ code, message }: DatastoreError) => console.log(`${code}: ${message}`));
