/** The only module that loads the lmdb package. Its functions may be called once `loadNative` has resolved. */
import type * as Lmdb from "lmdb";
import { DatastoreError, messageOf } from "../../errors.js";
import { loadOptional } from "../../optional.js";

export let open: typeof Lmdb.open;
export let openAsClass: typeof Lmdb.openAsClass;
/** The typings omit it, and only the entry for Node exports it. */
export let nativeAddon: { getEnvFlags(address: number): number } | undefined;

export async function loadNative(): Promise<void> {
  try {
    const lmdb = await loadOptional("A database in a directory", "lmdb", () => import("lmdb"));
    ({ open, openAsClass, nativeAddon } = lmdb as typeof lmdb & { nativeAddon: typeof nativeAddon });
  } catch (cause) {
    if (cause instanceof DatastoreError) throw cause;
    const message = `The lmdb package could not be loaded. Reinstall it for this platform: ${messageOf(cause)}`;
    throw new DatastoreError("ENGINE_FAILURE", message, { cause });
  }
}
