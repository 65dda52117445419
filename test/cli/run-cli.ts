import { Readable, Writable } from "node:stream";
import { run } from "../../src/cli/run.js";

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export interface Surroundings {
  readonly stdin?: string | Uint8Array;
  readonly env?: Record<string, string>;
  /** Whether stdout and stderr pass for a terminal. */
  readonly terminal?: boolean;
}

/** Runs a command line in this process. */
export async function cli(
  argv: readonly string[],
  { stdin = "", env = {}, terminal = false }: Surroundings = {},
): Promise<Outcome> {
  const printed = { stdout: "", stderr: "" };
  const sink = (name: keyof typeof printed) =>
    Object.assign(new Writable({ write: (chunk, _, done) => ((printed[name] += chunk), done()) }), {
      isTTY: terminal,
    });
  const input = Readable.from([Buffer.from(stdin)], { objectMode: false });
  const code = await run(argv, { stdin: input, stdout: sink("stdout"), stderr: sink("stderr"), env });
  return { code, ...printed };
}
