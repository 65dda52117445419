import { withId, type Key } from "../../key/key.js";
import type { Request } from "../wire/messages.js";
import { complete } from "../wire/partitions.js";
import { checkReplySize } from "../wire/reply-size.js";
import { invalid } from "../wire/status.js";
import type { Call } from "./call.js";

/** Datastore scatters its automatic ids from here up. Counting never gets here, and a jump would leave few ids. */
const SCATTERED_IDS = 2 ** 52;

export async function allocateIds(
  request: Request,
  { store, partitions, sizeOfReply }: Call,
): Promise<object> {
  const keys = (request.keys ?? []).map((key) => partitions.writableKey(key));
  if (keys.some(({ isComplete }) => isComplete)) throw invalid("Ids are allocated only for incomplete keys.");
  const longest = keys.map((key) => partitions.write(withId(key, Number.MAX_SAFE_INTEGER)));
  checkReplySize(sizeOfReply({ keys: longest }), "keys");
  const allocated: Key[] = [];
  // The stride doubles, so that a long run of imported ids is crossed in a few steps.
  for (let wanting = [...keys.keys()], stride = 0; wanting.length > 0; stride = stride * 2 + 1) {
    for (const kind of new Set(wanting.map((i) => keys[i]!.kind))) {
      const positions = wanting.filter((i) => keys[i]!.kind === kind);
      const first = (await store.ids.take(kind, stride + positions.length)) + stride;
      positions.forEach((i, n) => (allocated[i] = withId(keys[i]!, first + n)));
    }
    const inUse = await store.get(
      wanting.map((i) => allocated[i]!),
      () => false,
    );
    wanting = wanting.filter((_, n) => inUse[n]);
  }
  return { keys: allocated.map((key) => partitions.write(key)) };
}

export async function reserveIds(request: Request, { store, partitions }: Call): Promise<object> {
  const highest = new Map<string, number>();
  for (const { kind, id } of (request.keys ?? []).map((key) => complete(partitions.writableKey(key))))
    if (typeof id === "number" && id < SCATTERED_IDS) highest.set(kind, Math.max(id, highest.get(kind) ?? 0));
  for (const [kind, id] of highest) await store.ids.reserveUpTo(kind, id);
  return {};
}
