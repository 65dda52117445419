import KeyvRedis, { createClient } from "@keyv/redis";
import Keyv from "keyv";
import { expect, onTestFinished, test } from "vitest";
import { runChild } from "../support/child.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { describeWith } from "../support/servers.js";
import { Card } from "./models.js";

async function cachedBy(url: string, path?: string) {
  const adapter = new KeyvRedis(url);
  onTestFinished(() => adapter.disconnect(true));
  return open({ path, models: [Card], cache: { store: new Keyv(adapter), timeout: 3000 } });
}

describeWith("redis-server", hasRedis, "the cache on Redis", () => {
  test("two processes never read a value older than a write that either has resolved", async () => {
    const { url } = await startRedis();
    const path = temporaryDirectory();
    const db = await cachedBy(url, path);
    await db.put(Card.of({ id: 1 }));
    await db.get(Card.key(1));

    const outputs = await Promise.all(
      [1, 2].map(() => runChild(new URL("redis-worker.ts", import.meta.url), [path, url])),
    );
    const stats = outputs.map((output) => JSON.parse(output));
    expect(stats.map(({ errors }) => errors)).toEqual([0, 0]);
    expect(stats[0].hits + stats[1].hits).toBeGreaterThan(0);
    expect((await db.get(Card.key(1)))?.points).toBe(80);
  });

  test("every entry has a lifetime, and a set that Redis refuses fails the write", async () => {
    const { url } = await startRedis();
    const admin = await createClient({ url }).connect();
    onTestFinished(() => admin.destroy());
    const db = await cachedBy(url);
    await db.put(Card.of({ id: 1, points: 1 }));
    await db.get(Card.key(1));
    const lifetimes = await Promise.all((await admin.keys("*")).map((key) => admin.pTTL(key)));
    expect(lifetimes.map((ttl) => ttl > 0)).toEqual([true, true]);

    // The adapter reports such a set as a success.
    await admin.configSet("maxmemory", "1");
    await expect(db.put(Card.of({ id: 1, points: 2 }))).rejects.toMatchObject({
      code: "CACHE_UNAVAILABLE",
      message: expect.stringContaining("OOM"),
    });
    expect((await db.get(Card.key(1), { cache: false }))?.points).toBe(1);
  });

  test("a Redis that restarts from an older snapshot serves nothing stale, to old handles or to new", async () => {
    const [redis, path] = [await startRedis(), temporaryDirectory()];
    const db = await cachedBy(redis.url, path);
    const keys = (await db.putAll([1, 2].map((id) => Card.of({ id, points: 1 })))).map(({ key }) => key);
    await db.getAll(keys);
    const admin = await createClient({ url: redis.url }).connect();
    await admin.sendCommand(["SAVE"]);
    admin.destroy();
    await db.putAll([1, 2].map((id) => Card.of({ id, points: 2 })));
    await redis.stop();
    await redis.startAgain();

    const later = await cachedBy(redis.url, path);
    expect((await later.get(keys[0]))?.points).toBe(2);
    while (db.cacheStats().hits === 0) expect((await db.get(keys[1]))?.points).toBe(2);
    await later.get(keys[1]);
    expect(later.cacheStats().hits).toBe(1);
  });

  test("reads go on when Redis dies", async () => {
    const redis = await startRedis();
    const db = await cachedBy(redis.url);
    await db.put(Card.of({ id: 1, points: 1 }));
    await redis.stop();
    expect((await db.get(Card.key(1)))?.points).toBe(1);
    expect(db.cacheStats().errors).toBeGreaterThan(0);
  });
});
