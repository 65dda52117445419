import { createRequire } from "node:module";
import { messageOf } from "../errors.js";
import { parseArguments, splitCommand } from "./arguments/parse-arguments.js";
import { suggestion } from "./arguments/suggest.js";
import { COMMANDS } from "./command-table.js";
import { createContext } from "./context.js";
import { EXIT, exitCodeFor, usageError, type ExitCode } from "./exit.js";
import { helpFor, overview } from "./help.js";
import type { Io } from "./terminal/io.js";
import { Output } from "./terminal/output.js";

/** Runs one command line, and resolves with its exit code once all of its output is written. It never rejects. */
export async function run(argv: readonly string[], io: Io): Promise<ExitCode> {
  const output = new Output(io);
  let code: ExitCode = EXIT.ok;
  try {
    code = (await dispatch(argv, io, output)) ?? EXIT.ok;
    await output.flush();
  } catch (error) {
    if (!output.readerLeft) {
      output.message(`ancestore: ${messageOf(error)}`);
      code = exitCodeFor(error);
    }
    await output.flush().catch(() => {});
  }
  output.clearProgress();
  return code;
}

async function dispatch(argv: readonly string[], io: Io, output: Output): Promise<ExitCode | void> {
  const { name, rest } = splitCommand(argv);
  if (name === "help") return dispatch([...rest, "--help"], io, output);
  if (name === undefined) {
    if (rest.includes("--version")) return output.write(`${version()}\n`);
    if (rest.includes("--help") || rest.includes("-h")) return output.write(await overview());
    output.message((await overview()).trimEnd());
    return EXIT.usage;
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    const advice = suggestion(name, Object.keys(COMMANDS)) || " See ancestore --help.";
    throw usageError(`There is no command "${name}".${advice}`);
  }
  const { default: command } = await COMMANDS[name]!();
  const parsed = parseArguments(name, command, rest);
  if (parsed.options.help) return output.write(helpFor(name, command));
  const { context, end } = createContext(parsed, io, output);
  return command.run(context).finally(end);
}

function version(): string {
  return (createRequire(import.meta.url)("ancestore/package.json") as { version: string }).version;
}
