/** Serves an entity through Express and through Fastify, and fetches it from each. */
import assert from "node:assert/strict";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { Datastore, Id, Kind, memory, Model, Property } from "ancestore";
import { ancestore as middleware, problems } from "ancestore/express";
import { ancestore as plugin } from "ancestore/fastify";
import express from "express";
import Fastify from "fastify";

@Kind("Note")
class Note extends Model {
  @Id(String) name!: string;
  @Property(String) text = "";
}

export async function web(): Promise<void> {
  const db = await Datastore.open({ engine: memory(), models: [Note], strictModels: true });
  await db.put(Note.of({ name: "kept", text: "Hello" }));

  const server = express()
    .use(middleware({ db }))
    .get("/:note", async (req, res) => void res.json(await req.ancestore.load(Note, "note")))
    .use(problems())
    .listen(0, "127.0.0.1");
  await once(server, "listening");
  await fetchNotes(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  server.close();

  const fastify = Fastify({ routerOptions: { maxParamLength: 4096 } });
  await fastify.register(plugin, { db });
  fastify.get("/:note", (request) => request.ancestore.load(Note, "note"));
  await fetchNotes(await fastify.listen({ host: "127.0.0.1", port: 0 }));
  await fastify.close();
  await db.close();
}

async function fetchNotes(origin: string): Promise<void> {
  const get = (name: string): Promise<Response> => fetch(`${origin}/${Note.key(name).urlsafe()}`);
  assert.match(await (await get("kept")).text(), /"text":"Hello"/);
  assert.match(await (await get("absent")).text(), /"status":404/);
}
