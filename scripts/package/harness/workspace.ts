import { chmodSync, cpSync, existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "../../run.js";
import { Absent } from "./check.js";
import { Folder } from "./folder.js";

const TOOLS = join(ROOT, "scripts", "package", "tools");

export interface ProjectOptions {
  /** That of its package.json. */
  readonly type?: "module" | "commonjs";
  /** Whether ancestore's optional peers are installed. */
  readonly peers?: boolean;
  /** Names from the package.json of this checkout, or of `tools`. */
  readonly tools?: readonly string[];
}

/** A temporary directory that holds the installed tarball, and whatever the checks share. Each is fetched once. */
export class Workspace {
  private readonly path = realpathSync(mkdtempSync(join(tmpdir(), "ancestore-package-")));
  private readonly fetched = new Map<string, Promise<string>>();
  private count = 0;
  /** A project that has installed the tarball and nothing else. */
  readonly bare = new Folder(join(this.path, "bare"));
  private readonly withPeers = new Folder(join(this.path, "with-peers"));
  readonly tarball = join(this.path, "ancestore.tgz");

  async install({ build }: { build: boolean }): Promise<void> {
    // PostgreSQL's programs may run as another user.
    chmodSync(this.path, 0o755);
    const checkout = new Folder(ROOT);
    if (build) await checkout.run("npm", "run", "build");
    const packed = await checkout.run("npm", "pack", "--ignore-scripts", "--pack-destination", this.path);
    cpSync(join(this.path, packed.trim().split("\n").at(-1)!), this.tarball);

    this.bare.write("package.json", { private: true });
    await this.bare.run("npm", "install", this.tarball);
    cpSync(this.bare.path, this.withPeers.path, { recursive: true, verbatimSymlinks: true });
    const { peerDependencies } = JSON.parse(checkout.read("package.json")) as { peerDependencies: object };
    for (const name of [...Object.keys(peerDependencies), "@types/express", "@types/pg"])
      this.withPeers.link(name, ROOT);
  }

  /** A new folder from which no package can be found. */
  empty(): Folder {
    return new Folder(join(this.path, `empty-${++this.count}`));
  }

  /** A new project, inside one that has ancestore installed. */
  async project({ type, peers, tools = [] }: ProjectOptions = {}): Promise<Folder> {
    const folder = new Folder(join((peers ? this.withPeers : this.bare).path, `project-${++this.count}`));
    folder.write("package.json", { private: true, type });
    for (const name of tools)
      folder.link(name, existsSync(join(ROOT, "node_modules", name)) ? ROOT : await this.tools());
    return folder;
  }

  /** Installs a package such as `bun@1`, and resolves to the project that holds it. */
  fromNpm(spec: string): Promise<string> {
    return this.once(spec, async (folder) => {
      folder.write("package.json", { allowScripts: { [spec.replace(/@[^@]*$/, "")]: true } });
      await folder.run("npm", "install", spec);
      return folder.path;
    });
  }

  /** Installs a package such as `nodejs=26`, and resolves to the directory of its programs. */
  fromCondaForge(spec: string): Promise<string> {
    return this.once(spec, async (folder) => {
      const prefix = join(folder.path, "prefix");
      const args = ["create", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge"];
      await folder.run("micromamba", ...args, spec).catch((error: NodeJS.ErrnoException) => {
        throw error.code === "ENOENT"
          ? new Absent(`install micromamba, to get ${spec} from conda-forge`)
          : error;
      });
      return join(prefix, "bin");
    });
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true });
  }

  private tools(): Promise<string> {
    return this.once("tools", async (folder) => {
      cpSync(TOOLS, folder.path, { recursive: true });
      await folder.run("npm", "ci", "--ignore-scripts");
      return folder.path;
    });
  }

  private once(name: string, fetch: (folder: Folder) => Promise<string>): Promise<string> {
    const result = this.fetched.get(name) ?? fetch(this.empty());
    this.fetched.set(name, result);
    return result;
  }
}
