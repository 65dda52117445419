import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { mkdir, open, readdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";

/**
 * Fills a directory under another name and then renames it, so that `path` is either as it was or complete.
 * An empty directory that is there already may be a mount point, so it stays, and the entries are moved into it.
 *
 * @param fill Returns the names of the entries that it made. Readers must take the last as the sign that all are there.
 */
export async function writeWholeDirectory(
  path: string,
  fill: (directory: string) => Promise<readonly string[]>,
): Promise<void> {
  const target = resolve(path);
  const notEmpty = invalidArgument(`${path} is not an empty directory. Name a new one.`);
  const refuseIfTaken = (error: NodeJS.ErrnoException): never => {
    throw ["ENOTDIR", "ENOTEMPTY", "EEXIST"].includes(error.code ?? "") ? notEmpty : error;
  };
  const held = await readdir(target).catch((error: NodeJS.ErrnoException) =>
    error.code === "ENOENT" ? undefined : refuseIfTaken(error),
  );
  if (held?.length) throw notEmpty;

  const suffix = `${randomBytes(4).toString("hex")}.partial`;
  const partial = held ? join(target, suffix) : `${target}.${suffix}`;
  await mkdir(partial).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT"
      ? new DatastoreError("NOT_FOUND", `There is no directory ${dirname(path)}.`)
      : error;
  });
  const discard = (): void => rmSync(partial, { recursive: true, force: true });
  process.once("exit", discard);
  try {
    const names = await fill(partial);
    if (!held) await rename(partial, target).catch(refuseIfTaken);
    else for (const name of names) await rename(join(partial, name), join(target, name)).catch(refuseIfTaken);
  } finally {
    process.off("exit", discard);
    await rm(partial, { recursive: true, force: true });
  }
}

export async function writeSynced(path: string, data: Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
  const file = await open(path, "wx");
  try {
    await writeFile(file, data);
    await file.sync();
  } finally {
    await file.close();
  }
}
