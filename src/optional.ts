import { DatastoreError } from "./errors.js";

/**
 * Loads an optional peer dependency, or says what to install.
 * @param feature What needs it, such as `ancestore/postgres`.
 */
export async function loadOptional<T>(feature: string, packages: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    if (!String((error as { code?: unknown } | null)?.code).endsWith("MODULE_NOT_FOUND")) throw error;
    throw new DatastoreError(
      "MISSING_DEPENDENCY",
      `${feature} needs ${packages}. Run: npm install ${packages}`,
      { cause: error },
    );
  }
}
