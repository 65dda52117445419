import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";

/** Writes beside `path` and then renames, so that `path` is either as it was or complete and on disk. */
export async function writeWholeFile(path: string, text: AsyncIterable<string>): Promise<void> {
  const old = await stat(path).catch(() => undefined);
  if (old?.isDirectory()) throw invalidArgument(`${path} is a directory. Name a file.`);
  // A rename would put a file in the place of a pipe or a device.
  if (old && !old.isFile()) return writeFile(path, text);

  const target = old ? await realpath(path) : path;
  const partial = `${target}.${randomBytes(4).toString("hex")}.partial`;
  const file = await open(partial, "wx", old?.mode).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ENOENT"
      ? new DatastoreError("NOT_FOUND", `There is no directory ${dirname(path)}.`)
      : error;
  });
  const discard = (): void => rmSync(partial, { force: true });
  process.once("exit", discard);
  try {
    try {
      await writeFile(file, text);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(partial, target);
  } finally {
    process.off("exit", discard);
    await rm(partial, { force: true });
  }
}
