import { Datastore, type DatastoreError } from "ancestore";
import { hidePackage } from "../../support/hide-package.js";

hidePackage("pg");
const { postgres } = await import("ancestore/postgres");
await Datastore.open({ engine: postgres({ connectionString: process.argv[2] }) }).catch(
  ({ code, message }: DatastoreError) => console.log(`${code}: ${message}`),
);
