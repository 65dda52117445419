import type { Command } from "./command.js";

/** In the order of the help. A command is loaded when it is wanted. */
export const COMMANDS: Readonly<Record<string, () => Promise<{ default: Command }>>> = {
  query: () => import("./commands/query.js"),
  shell: () => import("./commands/shell.js"),
  get: () => import("./commands/get.js"),
  put: () => import("./commands/put.js"),
  delete: () => import("./commands/delete.js"),
  key: () => import("./commands/key.js"),
  kinds: () => import("./commands/kinds.js"),
  stats: () => import("./commands/stats.js"),
  changes: () => import("./commands/changes.js"),
  export: () => import("./commands/export.js"),
  import: () => import("./commands/import.js"),
  check: () => import("./commands/check.js"),
  backup: () => import("./commands/backup.js"),
  compact: () => import("./commands/compact.js"),
  copy: () => import("./commands/copy.js"),
  serve: () => import("./commands/serve.js"),
};
