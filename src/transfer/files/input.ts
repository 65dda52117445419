import { createReadStream } from "node:fs";
import { mkdtemp, open, rm, stat, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { invalidArgument } from "../../arguments.js";
import { DatastoreError } from "../../errors.js";

const CHUNK_BYTES = 64 * 1024;

interface Version {
  readonly size: number;
  readonly mtimeMs: number;
}

/** Bytes that can be read several times, since an import checks everything before it writes. */
export class Input {
  private constructor(
    readonly name: string,
    private readonly file: FileHandle,
    private readonly opened: Version,
  ) {}

  /** @param seen As the file was at an earlier reading. By default, as it is now. */
  static async ofFile(path: string, seen?: Version): Promise<Input> {
    const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ENOENT" ? new DatastoreError("NOT_FOUND", `There is no file ${path}.`) : error;
    });
    if (found.isDirectory()) throw invalidArgument(`${path} is a directory. Name a file.`);
    if (!found.isFile()) return Input.ofStream(path, createReadStream(path));
    const file = await open(path);
    return new Input(path, file, seen ?? (await file.stat()));
  }

  /** Keeps the stream in a temporary file. That loses its name at once, so a kill leaves nothing behind. */
  static async ofStream(name: string, stream: AsyncIterable<Uint8Array | string>): Promise<Input> {
    const directory = await mkdtemp(join(tmpdir(), "ancestore-import-"));
    const file = await open(join(directory, "input"), "wx+", 0o600).finally(() =>
      rm(directory, { recursive: true, force: true }),
    );
    try {
      for await (const chunk of stream) await file.appendFile(chunk);
      return new Input(name, file, await file.stat());
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async *bytes(): AsyncGenerator<Buffer> {
    const { size, mtimeMs } = await this.file.stat();
    if (size !== this.opened.size || mtimeMs !== this.opened.mtimeMs) throw this.#changed();
    for (let at = 0; at < size;) {
      const length = Math.min(CHUNK_BYTES, size - at);
      const { buffer, bytesRead } = await this.file.read(Buffer.allocUnsafe(length), 0, length, at);
      if (bytesRead === 0) throw this.#changed();
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  #changed(): DatastoreError {
    return new DatastoreError("CONFLICT", `${this.name} changed while it was being read. Import it again.`);
  }
}
