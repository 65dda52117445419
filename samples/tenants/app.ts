import type { Datastore } from "ancestore";
import { ancestore, etag } from "ancestore/fastify";
import Fastify, { type FastifyInstance, type FastifyRequest } from "fastify";
import { Task } from "./task.js";

/** @param tenants The tenant of each API token. A request reaches only its own tenant's namespace. */
export function taskApi(db: Datastore, tenants: ReadonlyMap<string, string>): FastifyInstance {
  const tenantOf = ({ headers }: FastifyRequest): string | undefined =>
    tenants.get(headers.authorization?.match(/^Bearer (.+)/)?.[1] ?? "");

  const app = Fastify({ routerOptions: { maxParamLength: 4096 } });
  app.register(ancestore, { db, namespace: tenantOf });

  app.addHook("onRequest", async (request, reply) => {
    if (!tenantOf(request)) await reply.code(401).header("www-authenticate", "Bearer").send();
  });

  app.get("/tasks", (request) => request.ancestore.page(Task, { maxLimit: 50 }));

  app.post("/tasks", async (request, reply) => {
    const task = await request.ancestore.db.create(Task.fromJSON(request.body));
    reply.code(201).header("location", `/tasks/${task.key.urlsafe()}`).header("etag", etag(task));
    return task;
  });

  app.get("/tasks/:task", async (request, reply) => {
    const task = await request.ancestore.load(Task, "task");
    reply.header("etag", etag(task));
    return task;
  });

  // With If-Match, these two answer 412 if the task has changed since the client read it.
  app.patch("/tasks/:task", async (request, reply) => {
    const saved = await request.ancestore.transaction(Task, "task", (task, tx) =>
      tx.update(task.patchFromJSON(request.body)),
    );
    reply.header("etag", etag(saved));
    return saved;
  });

  app.delete("/tasks/:task", async (request, reply) => {
    await request.ancestore.transaction(Task, "task", (task, tx) => tx.delete(task));
    return reply.code(204).send();
  });

  return app;
}
