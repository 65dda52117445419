import { join } from "node:path";
import type { Database } from "better-sqlite3";
import { DataSource } from "typeorm";
import type { Contender } from "../contender.js";
import { SQLITE_SCHEMA } from "../sqlite-schema.js";
import { entities, typeormClient } from "../typeorm-client.js";
import { openTracker } from "../tracker/typeorm.js";

export default {
  imports: ["typeorm", "better-sqlite3"].map((name) => import.meta.resolve(name)),
  async open(directory) {
    const source = new DataSource({
      type: "better-sqlite3",
      database: join(directory, "data.sqlite"),
      entities,
      prepareDatabase: (db: Database) => void db.exec(SQLITE_SCHEMA),
    });
    return typeormClient(await source.initialize());
  },
  openTracker,
} satisfies Contender;
