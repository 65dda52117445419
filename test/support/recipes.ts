import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { typeScriptBlocks } from "../../scripts/code-blocks.js";
import { ROOT } from "./child.js";
import { temporaryDirectory } from "./engines.js";

/** Loads the example on a page that holds this text, as a module. */
export function importRecipe(page: string, text: string) {
  const { code } = typeScriptBlocks(readFileSync(join(ROOT, page), "utf8")).find((block) =>
    block.code.includes(text),
  )!;
  const file = join(temporaryDirectory(), "recipe.ts");
  writeFileSync(file, code);
  return import(file);
}
