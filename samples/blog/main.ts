import { Datastore } from "ancestore";
import { blog } from "./app.js";
import { models } from "./models.js";

const port = Number(process.env.PORT ?? 3000);
const db = await Datastore.open({ path: "./data/blog", models, strictModels: true });

blog(db).listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`The blog is at http://127.0.0.1:${port}`);
});
