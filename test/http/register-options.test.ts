import { ancestore } from "ancestore/fastify";
import Fastify from "fastify";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";
import { Account, models } from "./models.js";

const server = () => Fastify({ routerOptions: { maxParamLength: 4096 } });

test("the plugin takes Fastify's own register options", async () => {
  const db = await open({ models });
  const app = server();
  await app.register(ancestore, { db, logLevel: "warn", prefix: "/v1", logSerializers: { user: String } });
  app.get("/", (request) => request.ancestore.page(Account));
  expect((await app.inject("/")).json()).toMatchObject({ items: [] });
});

test("a misspelt option is still refused", async () => {
  const options = { db: await open({ models }), namespase: () => "acme" };
  await expect(server().register(ancestore, options).ready()).rejects.toThrow("namespase");
});
