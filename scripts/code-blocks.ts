export interface CodeBlock {
  readonly code: string;
  /** The line of the page on which the code starts, counted from 1. */
  readonly line: number;
}

/** The fenced TypeScript blocks of a Markdown page, in order. */
export function typeScriptBlocks(markdown: string): CodeBlock[] {
  return codeBlocks(markdown, "ts|typescript");
}

/** @param language A pattern for the word after the opening fence. */
export function codeBlocks(markdown: string, language: string): CodeBlock[] {
  const fences = markdown.matchAll(
    new RegExp(`^ *(\`{3,})(?:${language})\\b.*\\r?\\n([^]*?)^ *\\1\\s*$`, "gm"),
  );
  return Array.from(fences, (fence) => ({
    code: fence[2] ?? "",
    line: markdown.slice(0, fence.index).split("\n").length + 1,
  }));
}

/** The name of a block that is a whole file, and says so on its first line. */
export function fileNameOf(code: string): string | undefined {
  return /^\/\/ ([\w.-]+\.ts)\n/.exec(code)?.[1];
}
