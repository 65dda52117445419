import { cellText, isNumeric } from "../../transfer/csv/cell-text.js";
import { safeLine } from "../../safe-text.js";
import type { Cells, Rows, Write } from "../../transfer/results/rows.js";

/** Columns are fitted to this many rows at a time, so that memory stays flat. */
const ROWS_PER_BLOCK = 500;
const MAX_CELL_WIDTH = 80;
const KEY_COLUMNS = ["__key__", "key"];
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}]/u;

interface Cell {
  readonly text: string;
  readonly width: number;
  readonly right: boolean;
}

export async function printTable<T>(rows: Rows<T>, write: Write): Promise<number> {
  let block: Map<string, Cell>[] = [];
  let count = 0;
  const flush = async (): Promise<void> => {
    await write((count > block.length ? "\n" : "") + layOut(rows.columns, block));
    block = [];
  };
  for await (const item of rows.items) {
    block.push(measure(rows.cells(item)));
    if (++count % ROWS_PER_BLOCK === 0) await flush();
  }
  if (block.length > 0) await flush();
  return count;
}

function measure(cells: Cells): Map<string, Cell> {
  const measured = new Map<string, Cell>();
  // A key that is cut short cannot be pasted into another command.
  for (const [name, value] of cells)
    measured.set(
      name,
      fit(cellText(value), isNumeric(value), KEY_COLUMNS.includes(name) ? Infinity : MAX_CELL_WIDTH),
    );
  return measured;
}

function layOut(first: readonly string[], block: readonly Map<string, Cell>[]): string {
  const names = new Set([...first, ...block.flatMap((row) => [...row.keys()])]);
  const columns = [...names].map((name) => {
    const cells = [
      fit(
        name,
        block.every((row) => row.get(name)?.right),
        MAX_CELL_WIDTH,
      ),
      ...block.map((row) => row.get(name)),
    ];
    const width = Math.max(...cells.map((cell) => cell?.width ?? 0));
    const [header, ...body] = cells.map((cell) => {
      const padding = " ".repeat(width - (cell?.width ?? 0));
      return cell?.right ? padding + cell.text : (cell?.text ?? "") + padding;
    });
    return [header, "-".repeat(width), ...body];
  });
  return columns[0]!
    .map(
      (_, i) =>
        `${columns
          .map((column) => column[i])
          .join("  ")
          .trimEnd()}\n`,
    )
    .join("");
}

/** Measures in terminal cells, and cuts what is too wide. */
function fit(raw: string, right: boolean, most: number): Cell {
  const whole = safeLine(raw.slice(0, most * 8));
  if (whole.length <= most && /^[ -~]*$/.test(whole)) return { text: whole, width: whole.length, right };
  let [text, width] = ["", 0];
  for (const character of whole) {
    const step = /[\p{Mn}\p{Me}\p{Cf}]/u.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
    if (width + step >= most) return { text: `${text}…`, width: width + 1, right };
    text += character;
    width += step;
  }
  return { text, width, right };
}
