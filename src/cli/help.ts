import { COMMON_OPTIONS } from "./arguments/parse-arguments.js";
import { COMMANDS } from "./command-table.js";
import type { Command, Options } from "./command.js";

const EXAMPLES = [
  "ancestore kinds --db ./data",
  'ancestore query --db ./data "SELECT * FROM Post LIMIT 10"',
  "ancestore query --help",
];

const EXIT_CODES = "0 done, 1 failed, 2 bad arguments or GQL, 3 not found, 4 damaged, 5 busy";

export async function overview(): Promise<string> {
  const commands = await Promise.all(
    Object.entries(COMMANDS).map(async ([name, load]) => [name, (await load()).default.summary] as const),
  );
  return paragraphs(
    "Usage: ancestore COMMAND [options]",
    section("Commands", aligned(commands)),
    section(
      "Options",
      optionLines({ ...COMMON_OPTIONS, version: { type: "boolean", description: "Show the version" } }),
    ),
    section("Examples", EXAMPLES),
    section("Exit codes", [EXIT_CODES]),
  );
}

export function helpFor(name: string, command: Command): string {
  return paragraphs(
    `Usage: ancestore ${name} ${command.usage}`,
    command.summary,
    command.details,
    section("Options", optionLines({ ...command.options, ...COMMON_OPTIONS, ...command.options })),
    section("Examples", command.examples),
  );
}

function optionLines(options: Options): string[] {
  return aligned(
    Object.entries(options).map(([name, { type, short, value, choices, description }]) => {
      const operand = type === "boolean" ? "" : ` ${value ?? choices?.join("|") ?? "VALUE"}`;
      return [`${short ? `-${short},` : "   "} --${name}${operand}`, description];
    }),
  );
}

function aligned(pairs: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...pairs.map(([left]) => left.length));
  return pairs.map(([left, right]) => `${left.padEnd(width)}  ${right}`);
}

function section(title: string, lines: readonly string[]): string {
  return [`${title}:`, ...lines.map((line) => `  ${line}`)].join("\n");
}

function paragraphs(...texts: (string | undefined)[]): string {
  return `${texts.filter(Boolean).join("\n\n")}\n`;
}
