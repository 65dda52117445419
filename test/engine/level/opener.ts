/** Opens a directory, perhaps with a package hidden, and prints how that went. */
import { Datastore, type DatastoreError } from "ancestore";
import { hidePackage } from "../../support/hide-package.js";

const [path, hidden] = process.argv.slice(2);
if (hidden) hidePackage(hidden);
const { level } = await import("ancestore/level");
await Datastore.open({ engine: level({ path }) }).then(
  (db) => db.close().then(() => console.log("opened")),
  ({ code, message }: DatastoreError) => console.log(`${code}: ${message}`),
);
