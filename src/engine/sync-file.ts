import { closeSync, fsyncSync, openSync } from "node:fs";
import { open } from "node:fs/promises";

/** Makes a directory's entries durable. Windows cannot open a directory, and does not need this. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform !== "win32") await syncFile(path, "r").catch(unlessImpossible);
}

export function syncDirectoryNow(path: string): void {
  if (process.platform === "win32") return;
  let fd: number | undefined;
  try {
    fsyncSync((fd = openSync(path, "r")));
  } catch (error) {
    unlessImpossible(error as NodeJS.ErrnoException);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export async function syncFile(path: string, flags: "r" | "r+" = "r+"): Promise<void> {
  const file = await open(path, flags);
  await file.sync().finally(() => file.close());
}

/** One may be allowed to make entries in a directory and not to read it, and some file systems have no such sync. */
function unlessImpossible(error: NodeJS.ErrnoException): void {
  if (error.code !== "EACCES" && error.code !== "EINVAL") throw error;
}
