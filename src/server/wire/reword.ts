/** The library's messages advise a program that calls it. A client has the protocol and none of those calls. */
import { messageOf } from "../../errors.js";
import { indexName } from "../../indexes/kind-entry.js";
import { MissingIndexError } from "../../query/plan/missing-index.js";

const REWORDINGS: readonly (readonly [library: RegExp, protocol: string])[] = [
  [/ already exists\. Use .*/s, " already exists, so it cannot be inserted. Send an upsert to replace it."],
  [/as page\(\) returned it/, "as a query returned it"],
  [/^ancestor\(\)/, "HAS_ANCESTOR"],
  [/^The database was opened with readOnly/, "The server's database is read-only"],
  [/check\(\{ repair: true \}\)/, `"ancestore check --repair" on the server's database`],
];

export function reword(error: unknown): string {
  if (error instanceof MissingIndexError) {
    const indexes = error.indexes.map((index) => indexName("", index)).join(" and ");
    return `This query ${error.problem}. Narrow it, or have the server's models declare an index on ${indexes}.`;
  }
  return REWORDINGS.reduce((text, [library, protocol]) => text.replace(library, protocol), messageOf(error));
}
