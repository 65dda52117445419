import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openReplica, replicate } from "../../../samples/replica/replicate.js";
import { ada, Issue, models, people } from "../../datastore/tracker.js";
import { open, temporaryDirectory } from "../../support/engines.js";

test("the sample replica follows a commit whose referrer comes before its target", async () => {
  const path = temporaryDirectory();
  const db = await open({ path, models, changes: { retain: { age: 1e9 } } });
  const source = await open({ path });
  const replica = await openReplica(source, join(temporaryDirectory(), "replica"));
  onTestFinished(() => replica.close());
  await db.putAll([Issue.of({ author: ada }), ...people()]);
  const last = await source.lastChangeOffset();
  for await (const { offset } of replicate(source, replica)) if (offset === last) break;
  expect(await replica.query("Issue").all()).toEqual(await source.query("Issue").all());
});
