/** Installs the benchmark's own package, unless the installed one matches its lock file and this Node. */
import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { npm, ROOT } from "./run.js";

const bench = join(ROOT, "bench");
const stamp = join(bench, "node_modules", ".installed");
const wanted = `${process.versions.modules}\n${readFileSync(join(bench, "package-lock.json"), "utf8")}`;

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  console.error("Installing the peers in bench/. Compiling better-sqlite3 takes a few minutes.");
  // No prebuilt binary is fetched, so SQLite is compiled the same way on every machine.
  process.env.npm_config_build_from_source = "true";
  npm(["ci", "--no-audit", "--no-fund"], bench);
  writeFileSync(stamp, wanted);
}

// As a dependency, it would copy the main package's dependency list into the benchmark's lock file.
const link = join(bench, "node_modules", "ancestore");
rmSync(link, { force: true });
symlinkSync(ROOT, link, "junction");
