import { once } from "node:events";
import { startStudio } from "ancestore/studio";
import { tracker } from "./app.js";
import { openTracker } from "./database.js";
import { addExamples } from "./examples.js";
import { runNightly } from "./nightly.js";

const { PORT = "3000", DATA = "./data/tracker" } = process.env;

await using db = await openTracker({ path: DATA });
await addExamples(db);

const stop = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());

const server = tracker(db).listen(Number(PORT), "127.0.0.1");
await once(server, "listening");
await using studio = await startStudio(db);
console.log(`The tracker is at http://127.0.0.1:${PORT}\nIts data is at ${studio.url}`);

await runNightly(db, stop.signal);
setTimeout(() => server.closeAllConnections(), 5000).unref();
await once(server.close(), "close");
