import type { Command } from "./command.js";

/** In the order of the help. A command is loaded when it is wanted. */
export const COMMANDS: Readonly<Record<string, () => Promise<{ default: Command }>>> = {
  query: () => import("./commands/entities/query.js"),
  shell: () => import("./commands/entities/shell.js"),
  studio: () => import("./commands/admin/studio.js"),
  get: () => import("./commands/entities/get.js"),
  put: () => import("./commands/entities/put.js"),
  delete: () => import("./commands/entities/delete.js"),
  key: () => import("./commands/entities/key.js"),
  kinds: () => import("./commands/entities/kinds.js"),
  stats: () => import("./commands/admin/stats.js"),
  changes: () => import("./commands/entities/changes.js"),
  export: () => import("./commands/entities/export.js"),
  import: () => import("./commands/entities/import.js"),
  check: () => import("./commands/admin/check.js"),
  backup: () => import("./commands/admin/backup.js"),
  compact: () => import("./commands/admin/compact.js"),
  copy: () => import("./commands/admin/copy.js"),
  serve: () => import("./commands/admin/serve.js"),
};
