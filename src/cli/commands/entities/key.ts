import { checkPartition, moveKey, type Key } from "../../../key/key.js";
import { valueToJson } from "../../../transfer/json/write-typed.js";
import { isPath, parseKey } from "../../arguments/key-argument.js";
import { defineCommand } from "../../command.js";
import { jsonDocument } from "../../results/json-text.js";
import { safeLine } from "../../../safe-text.js";

export default defineCommand({
  summary: "Decode a key string, or encode a path. It needs no database.",
  usage: "KEY... [options]",
  examples: [
    "ancestore key /Account:ada/Message:123 --app my-project",
    "ancestore key agVsb2NhbHIKCxIEUG9zdBgHDA",
    "ancestore key agVsb2NhbHIKCxIEUG9zdBgHDA --format json",
  ],
  options: {
    format: {
      type: "string",
      short: "f",
      choices: ["text", "json"],
      description: "json has every part, the app and the database included. Default: text",
    },
  },
  positionals: [1, Infinity],
  async run({ positionals, options, namespace, app, write }) {
    for (const text of positionals) {
      const given = parseKey(text);
      const partition = {
        namespace: given.namespace || namespace,
        app: app ?? given.app,
        database: given.database,
      };
      const key = moveKey(given, checkPartition(partition));
      await write(
        options.format === "json"
          ? jsonDocument(partsOf(key))
          : `${safeLine(isPath(text) ? key.urlsafe() : key.toString())}\n`,
      );
    }
  },
});

function partsOf(key: Key): object {
  const { app, database, namespace } = key;
  const path = key.path.map(([kind, id]) => [kind, valueToJson(id ?? null)]);
  return { key: key.toString(), urlsafe: key.urlsafe(), app, database, namespace, path };
}
