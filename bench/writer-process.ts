/** Inserts posts when it is told to: `writer-process.ts CONTENDER DIRECTORY`. It answers each order when it has finished. */
import { loadContender } from "./contender.js";
import { post, postBatches, times } from "./data.js";
import { time } from "./timing.js";

export interface Order {
  readonly first: number;
  readonly count: number;
  /** Otherwise they go one by one, and are then drained. */
  readonly inBatches?: boolean;
}

const client = await (await loadContender(process.argv[2]!)).open(process.argv[3]!);

async function obey({ first, count, inBatches }: Order): Promise<void> {
  if (inBatches)
    return void (await time([...postBatches(first, first + count - 1)], (posts) => client.insertAll(posts)));
  await time(
    times(count, (index) => post(first + index)),
    (data) => client.insert(data),
  );
  await client.drain?.();
}

process.on("message", (order: Order) => void obey(order).then(() => process.send!("done")));
process.on("disconnect", () => void client.close());
process.send!("ready");
