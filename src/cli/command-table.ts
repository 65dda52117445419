import type { Command } from "./command.js";

/** In the order of the help. A command is loaded when it is wanted. */
export const COMMANDS: Readonly<Record<string, () => Promise<{ default: Command }>>> = {
  compact: () => import("./commands/compact.js"),
};
