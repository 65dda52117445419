export class Html {
  constructor(readonly text: string) {}
}

type Part = string | Html | Html[];

/** A template tag that escapes every string put into it, so that none can be forgotten. */
export function html(literals: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(String.raw({ raw: literals }, ...parts.map(render)));
}

function render(part: Part): string {
  if (Array.isArray(part)) return part.map(render).join("");
  return part instanceof Html ? part.text : part.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
