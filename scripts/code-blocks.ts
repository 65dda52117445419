export interface CodeBlock {
  readonly code: string;
  /** The line of the page on which the code starts, counted from 1. */
  readonly line: number;
}

/** The fenced TypeScript blocks of a Markdown page, in order. */
export function typeScriptBlocks(markdown: string): CodeBlock[] {
  const fences = markdown.matchAll(/^ *(`{3,})(?:ts|typescript)\b.*\r?\n([^]*?)^ *\1\s*$/gm);
  return Array.from(fences, (fence) => ({
    code: fence[2] ?? "",
    line: markdown.slice(0, fence.index).split("\n").length + 1,
  }));
}
