/** A database whose app has no name belongs to the first project that writes to it, and remembers which that was. */
import { HOME_ROW, storedHome } from "../../store/projects.js";
import type { Store } from "../../store/store.js";

/** Until one has written, each project that asks is taken for the home project. */
export async function homeProject(store: Store, asking: string, writes: boolean): Promise<string> {
  for (;;) {
    const stored = await storedHome(store.connection);
    if (stored !== undefined) return stored;
    if (!writes || store.readOnly) return asking;
    await store.commitRows({
      checks: [{ key: HOME_ROW, prefix: undefined }],
      writes: [{ key: HOME_ROW, value: Buffer.from(asking) }],
    });
  }
}

export async function forgetHomeProject(store: Store): Promise<void> {
  await store.commitRows({ checks: [], writes: [{ key: HOME_ROW, value: undefined }] });
}
