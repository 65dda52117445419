import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";
import { temporaryDirectory } from "../support/engines.js";

const MODELS = 40;

/** A count, unlike a time, is the same on every machine. It includes the library's own source. */
const MAX_INSTANTIATIONS = 400_000;

/** A model and its queries. The references form circles through all the models. */
function feature(i: number): string {
  const [own, next, far, before] = [0, 1, 7, MODELS - 1].map((step) => `Model${(i + step) % MODELS}`);
  const earlier = `Model${(i + MODELS - 2) % MODELS}`;
  return `
    class Grant${i} {
      @Property(Key, { references: () => ${far} }) holder!: Key<${far}>;
      @Property(String) role: "owner" | "reader" = "reader";
    }

    @Kind()
    export class ${own} extends Model {
      @Id(Number, { auto: true }) id!: number;
      @Property(String) name${i} = "";
      @Property(String) status: "open" | "closed" = "open";
      @Property(Number) points = 0;
      @Property(Date) due?: Date;
      @Property([String]) tags: string[] = [];
      @Property(Key, { references: () => ${next}, onDelete: "restrict" }) owner!: Key<${next}>;
      @Property([Key], { references: () => ${far}, onDelete: "clear" }) links: Key<${far}>[] = [];
      @Property(() => [Grant${i}]) grants: Grant${i}[] = [];
    }

    export async function report${i}(db: Datastore, holder: Key<${far}>): Promise<[string?, string?, number?]> {
      const { items } = await db
        .query(${own})
        .where(some("grants", ["holder", "=", holder], ["role", "=", "owner"]))
        .orderBy("due", "desc")
        .include({
          owner: true,
          links: true,
          second: (one, db) =>
            db.query(${before}).where("owner", "=", one.key).include({
              links: true,
              third: (two, db) =>
                db.query(${earlier}).where("owner", "=", two.key).include({ owner: true }).first(),
            }).all(),
        })
        .page();
      const [top] = await db.query(${own}).groupBy("status", "grants.role").aggregate({ n: "count", sum: ["sum", "points"] });
      const deepest = items[0]?.included.second[0]?.included.third?.included.owner;
      // @ts-expect-error The types have not decayed to any.
      void deepest?.name${i};
      return [deepest?.name${(i + MODELS - 1) % MODELS}, top?.group.status, top?.value.sum];
    }`;
}

test(`an application of ${MODELS} models compiles within a bounded number of instantiations`, () => {
  const directory = temporaryDirectory();
  const source = [
    'import { Id, Key, Kind, Model, Property, some, type Datastore } from "ancestore";',
    ...Array.from({ length: MODELS }, (_, i) => feature(i)),
  ];
  const config = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: { typeRoots: [join(ROOT, "node_modules/@types")] },
    include: ["app.mts"],
  };
  writeFileSync(join(directory, "app.mts"), source.join("\n"));
  writeFileSync(join(directory, "tsconfig.json"), JSON.stringify(config));

  const args = ["node_modules/typescript/bin/tsc", "-p", directory, "--extendedDiagnostics"];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  expect(status, stdout).toBe(0);
  expect(Number(/^Instantiations:\s+(\d+)/m.exec(stdout)?.[1])).toBeLessThan(MAX_INSTANTIATIONS);
}, 120_000);
