import { DatastoreError, messageOf } from "./errors.js";

/**
 * Loads a package on first use, or says what stands in the way.
 *
 * A bundler inlines what `load` imports, and a package with a native module fails once it is moved. The installed copy
 * is then loaded in its place, so a bundle works whether or not the package was marked as external.
 *
 * @param feature What needs it, such as `ancestore/postgres`.
 * @param load Imports `name` by a literal, so that tools which trace a program's files find it.
 * @param packages What to install, where the feature needs more than this one package.
 */
export async function loadOptional<T>(
  feature: string,
  name: string,
  load: () => Promise<T>,
  packages: string = name,
): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (isDenied(cause)) throw denied(name, cause);
    try {
      return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as T;
    } catch (second) {
      if (!isNotFound(second)) throw cause;
      throw isNotFound(cause)
        ? notInstalled(feature, packages, cause)
        : notBesideBundle(feature, name, cause);
    }
  }
}

export function notInstalled(feature: string, packages: string, cause: unknown): DatastoreError {
  const message = `${feature} needs ${packages}. Run: npm install ${packages}`;
  return new DatastoreError("MISSING_DEPENDENCY", message, { cause });
}

function notBesideBundle(feature: string, name: string, cause: unknown): DatastoreError {
  const message =
    `${feature} needs ${name}, which does not work from inside a bundle. ` +
    `Keep it external, as with --external:${name}, and where the bundle runs: npm install ${name}`;
  return new DatastoreError("MISSING_DEPENDENCY", message, { cause });
}

function denied(name: string, cause: unknown): DatastoreError {
  const message =
    `Deno did not permit loading ${name}: ${messageOf(cause)}. ` +
    "A database in a directory needs --allow-env, --allow-ffi, --allow-read and --allow-write.";
  return new DatastoreError("ENGINE_FAILURE", message, { cause });
}

function isNotFound(error: unknown): boolean {
  return String((error as { code?: unknown } | null)?.code).endsWith("MODULE_NOT_FOUND");
}

/** Some loaders pass Deno's refusal on only as text, inside an error of their own. */
function isDenied(error: unknown): boolean {
  return "Deno" in globalThis && /Requires \w+ access/.test(messageOf(error));
}
