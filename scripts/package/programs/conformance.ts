/** Puts the PostgreSQL engine through the conformance suite, on the server whose URL is the argument. */
import { postgres } from "ancestore/postgres";
import { engineConformance } from "ancestore/testing";

let tables = 0;
const cases = engineConformance(() =>
  postgres({ connectionString: process.argv[2], table: `case${++tables}` }),
);
for (const { name, run } of cases) {
  await run().catch((cause: unknown) => Promise.reject(new Error(name, { cause })));
}
console.log(`${cases.length} conformance cases`);
