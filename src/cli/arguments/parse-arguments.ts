import { parseArgs } from "node:util";
import type { Command, Options, OptionValues } from "../command.js";
import { usageError } from "../exit.js";
import { suggestion } from "./suggest.js";

export const COMMON_OPTIONS = {
  db: {
    type: "string",
    value: "DIR|URL",
    description: "A directory or a PostgreSQL URL. Default: $ANCESTORE_DB",
  },
  table: { type: "string", value: "NAME", description: "The table in PostgreSQL. Default: ancestore" },
  namespace: { type: "string", value: "NAME", short: "n", description: "Work in this namespace" },
  app: {
    type: "string",
    value: "NAME",
    description: "The app that printed key strings carry. Default: local",
  },
  help: { type: "boolean", short: "h", description: "Show the help" },
} as const satisfies Options;

export interface Arguments {
  readonly positionals: string[];
  readonly options: OptionValues<typeof COMMON_OPTIONS> & OptionValues<Options>;
}

/** Takes out the command's name, which the common options may stand before. */
export function splitCommand(argv: readonly string[]): { name: string | undefined; rest: string[] } {
  const args = [...argv];
  const { tokens } = parseArgs({ args, options: COMMON_OPTIONS, strict: false, tokens: true });
  const first = tokens.find((token) => token.kind === "positional");
  return { name: first?.value, rest: args.filter((_, i) => i !== first?.index) };
}

/** It checks the tokens itself, because the messages of `parseArgs` offer no suggestion. */
export function parseArguments(name: string, command: Command, args: string[]): Arguments {
  const options: Options = { ...COMMON_OPTIONS, ...command.options };
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  if (values.help) return { positionals, options: { help: true } };
  const seen = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { rawName, value, inlineValue } = token;
    const option = Object.hasOwn(options, token.name) ? options[token.name] : undefined;
    if (!option) {
      const flags = Object.keys(options).map((known) => `--${known}`);
      const advice = suggestion(rawName, flags) || ` See ancestore ${name} --help.`;
      throw usageError(`${name} has no option ${rawName}.${advice}`);
    }
    if (option.type === "boolean") {
      if (value !== undefined) throw usageError(`${rawName} takes no value.`);
      continue;
    }
    if (value === undefined || (!inlineValue && value.startsWith("--")))
      throw usageError(`${rawName} needs a value.`);
    if (option.choices && !option.choices.includes(value)) {
      const advice = suggestion(value, option.choices);
      throw usageError(`${rawName} takes one of ${option.choices.join(", ")}, got "${value}".${advice}`);
    }
    if (seen.has(token.name) && !option.multiple) throw usageError(`${rawName} is given twice.`);
    seen.add(token.name);
  }
  const [least, most] = command.positionals ?? [0, Infinity];
  if (positionals.length < least || positionals.length > most) {
    const problem =
      positionals.length < least
        ? `${name} needs an argument.`
        : `${name} did not expect "${positionals[most]}". ${most === 0 ? "A database is named with --db." : "Put an argument that has spaces in quotes."}`;
    throw usageError(`${problem}\nUsage: ancestore ${name} ${command.usage}`);
  }
  return { positionals, options: values };
}
