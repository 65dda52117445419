import { createHash } from "node:crypto";
import type { Client } from "./contender.js";
import { BATCH_SIZE, times } from "./data.js";
import type { Workload } from "./workloads.js";

const FIELDS = ["id", "author", "status", "score", "title", "body", "createdAt", "text", "total"];

/** A digest of a read's results, which is the same for plain rows and for instances that hold the same values. */
export async function digestAnswers<Subject>(
  client: Subject,
  { run, answers, comparable }: Pick<Workload<unknown, Subject>, "run" | "answers" | "comparable">,
  inputs: readonly unknown[],
): Promise<string> {
  const hash = createHash("sha256");
  for (const input of inputs) {
    const rows = [await run(client, input)].flat().filter((row) => row !== undefined && row !== null);
    const lines = rows.map(
      (row) =>
        comparable?.(client, row) ??
        JSON.stringify(
          typeof row === "object" ? FIELDS.map((field): unknown => Reflect.get(row, field)) : row,
        ),
    );
    hash.update(`${(answers === "in any order" ? lines.sort() : lines).join()}\n`);
  }
  return hash.digest("hex");
}

/** A digest of every post. */
export function digestContents(client: Client, highestId: number): Promise<string> {
  const batches = times(Math.ceil(highestId / BATCH_SIZE), (batch) =>
    times(BATCH_SIZE, (index) => batch * BATCH_SIZE + index + 1),
  );
  return digestAnswers(
    client,
    { run: (_, ids) => client.getAll(ids as number[]), answers: "in any order" },
    batches,
  );
}

/** Throws unless every contender gives the same digest. */
export async function checkAgreement<Subject>(
  what: string,
  clients: ReadonlyMap<string, Subject>,
  digest: (client: Subject) => Promise<string>,
): Promise<void> {
  const camps = new Map<string, string[]>();
  for (const [name, client] of clients) {
    const answer = await digest(client);
    camps.set(answer, [...(camps.get(answer) ?? []), name]);
  }
  if (camps.size === 1) return;
  const sides = Array.from(camps.values(), (names) => names.join(", "));
  throw new Error(`The contenders disagree on ${what}: ${sides.join(" against ")}.`);
}
