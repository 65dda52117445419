import { randomUUID } from "node:crypto";
import { Datastore } from "ancestore";
import { taskApi } from "./app.js";
import { Task } from "./task.js";

const tenants = new Map(["acme", "globex"].map((tenant) => [randomUUID(), tenant]));
const db = await Datastore.open({ path: "./data/tenants", models: [Task], strictModels: true, cache: true });
const url = await taskApi(db, tenants).listen({ host: "127.0.0.1", port: Number(process.env.PORT ?? 3001) });

for (const [token, tenant] of tenants) {
  const curl = `curl -i ${url}/tasks -H "Authorization: Bearer ${token}"`;
  console.log(`As ${tenant}:\n  ${curl} --json '{"title":"Write docs"}'\n  ${curl}`);
}
