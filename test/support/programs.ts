import { spawnSync } from "node:child_process";
import { chownSync, existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

export const PATH: readonly string[] = (process.env.PATH ?? "").split(delimiter);

export function findProgram(name: string, directories: readonly string[] = PATH): string | undefined {
  return directories.map((directory) => join(directory, name)).find((path) => existsSync(path));
}

const idOfNobody = (flag: string): number => Number(spawnSync("id", [flag, "nobody"]).stdout);

/** Options for `spawn`. PostgreSQL and PgBouncer will not run as root. */
export const serverUser: { readonly uid: number; readonly gid: number } | undefined =
  process.getuid?.() === 0 ? { uid: idOfNobody("-u"), gid: idOfNobody("-g") } : undefined;

/** A new temporary directory that `serverUser` owns. */
export function serverDirectory(name: string, parent: string = tmpdir()): string {
  const path = mkdtempSync(join(parent, `ancestore-${name}-`));
  if (serverUser) chownSync(path, serverUser.uid, serverUser.gid);
  return path;
}
