import { open } from "node:fs/promises";

/** Makes a directory's entries durable. Windows cannot open a directory, and does not need this. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === "win32") return;
  await syncFile(path, "r").catch((error: NodeJS.ErrnoException) => {
    // One may be allowed to make entries in a directory and not to read it, and some file systems have no such sync.
    if (error.code !== "EACCES" && error.code !== "EINVAL") throw error;
  });
}

export async function syncFile(path: string, flags: "r" | "r+" = "r+"): Promise<void> {
  const file = await open(path, flags);
  await file.sync().finally(() => file.close());
}
