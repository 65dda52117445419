import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

export interface Outcome {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

const TIMEOUT = 10 * 60_000;

/** A user's shell: without what `npm run` adds about this checkout, and with no tool calling home or downloading. */
const ENVIRONMENT: NodeJS.ProcessEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(config_local_prefix|package_|lifecycle_)/.test(name),
    ),
  ),
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
  npm_config_update_notifier: "false",
  npm_config_yes: "false",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
};
const PATH = (process.env.PATH ?? "").split(delimiter).filter((path) => !path.includes("node_modules"));

/** A directory in which a check writes files and runs programs. */
export class Folder {
  /** @param programs Directories to search before PATH. */
  constructor(
    readonly path: string,
    private readonly programs: readonly string[] = [],
  ) {
    mkdirSync(path, { recursive: true });
  }

  /** The same directory, where programs in these directories come first. */
  using(...programs: readonly string[]): Folder {
    return new Folder(this.path, [...programs, ...this.programs]);
  }

  read(file: string): string {
    return readFileSync(join(this.path, file), "utf8");
  }

  /** An object is written as JSON. */
  write(file: string, content: string | object): void {
    writeFileSync(join(this.path, file), typeof content === "string" ? content : JSON.stringify(content));
  }

  /** Makes a package that is installed in another project, and its commands, available here. */
  link(name: string, project: string): void {
    const source = join(project, "node_modules", name);
    const { bin = {} } = JSON.parse(readFileSync(join(source, "package.json"), "utf8")) as {
      bin?: string | Record<string, string>;
    };
    const commands = Object.entries(typeof bin === "string" ? { [name]: bin } : bin);
    const links: [string, string][] = commands.map(([command, file]) => [`.bin/${command}`, file]);
    for (const [link, file] of [[name, "."] as const, ...links]) {
      const path = join(this.path, "node_modules", link);
      mkdirSync(dirname(path), { recursive: true });
      symlinkSync(join(source, file), path);
    }
  }

  /** Runs a program to any end. Rejects only if it cannot start. */
  attempt(program: string, ...args: readonly string[]): Promise<Outcome> {
    const path = [...this.programs, join(this.path, "node_modules", ".bin"), ...PATH].join(delimiter);
    const options = { cwd: this.path, env: { ...ENVIRONMENT, PATH: path }, timeout: TIMEOUT };
    return new Promise((resolve, reject) => {
      const child = execFile(program, args, options, (error, stdout, stderr) => {
        if (typeof error?.code === "string") reject(error);
        else resolve({ ok: !error, stdout, stderr });
      });
      child.stdin?.end();
    });
  }

  /** Runs a program to a clean end, and resolves to what it printed. */
  async run(program: string, ...args: readonly string[]): Promise<string> {
    const { ok, stdout, stderr } = await this.attempt(program, ...args);
    assert(ok, `${[program, ...args].join(" ")} failed:\n${stdout}${stderr}`);
    return stdout;
  }

  /** Runs a program that must fail, and resolves to its complaint. */
  async refuse(program: string, ...args: readonly string[]): Promise<string> {
    const { ok, stderr } = await this.attempt(program, ...args);
    assert(!ok, `${[program, ...args].join(" ")} should have failed.`);
    return stderr;
  }

  shell(commands: string): Promise<string> {
    return this.run("sh", "-ec", commands);
  }
}
