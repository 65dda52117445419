/** Works out a file's encoding from its bytes. */
import { isUtf8 } from "node:buffer";
import { badFile } from "../faults.js";
import type { Spell } from "../spelling.js";
import type { Input } from "./input.js";

const NOT_TEXT = [
  ["PK\x03\x04", "a workbook or a zip archive. Save or unpack it as CSV"],
  ["\xd0\xcf\x11\xe0", "a workbook. Save it as CSV"],
  ["\x1f\x8b", "compressed. Pipe it through gunzip"],
  ["\xff\xfe\0\0", "in UTF-32. Save it as UTF-8"],
] as const;

/** Western text has its letters and signs beyond ASCII alone or in short runs. Other scripts have long ones. */
const WESTERN_RUN = /^(?:.|[\xc0-\xff\x80\x85\x91-\x97\xa0\xa1\xab\xb0\xbb\xbf]{2,3})$/s;

/** The encoding that the first bytes give away, if any. */
export async function markedEncoding(input: Input): Promise<string | undefined> {
  for await (const chunk of input.bytes()) {
    const start = chunk.toString("latin1", 0, 4);
    const [, problem] = NOT_TEXT.find(([magic]) => start.startsWith(magic)) ?? [];
    if (problem) throw badFile(`The file is ${problem}.`);
    if (start.startsWith("\xef\xbb\xbf")) return "utf-8";
    if (/^(?:\xff\xfe|[^\0]\0[^\0]\0)/.test(start)) return "utf-16le";
    return /^(?:\xfe\xff|\0[^\0]\0[^\0])/.test(start) ? "utf-16be" : undefined;
  }
  return undefined;
}

/** Tells UTF-8 from Windows-1252 by the whole file, and refuses what looks like neither. */
export async function guessEncoding(input: Input, spell: Spell): Promise<string> {
  const runs = { utf8: 0, western: 0, other: 0 };
  let firstInvalid: number | undefined;
  let line = 1;
  let rest = "";
  const tally = (text: string): void => {
    for (const [run] of text.matchAll(/[\x80-\xff]+|\r\n?|\n/g)) {
      if (run < "\x80") line++;
      else if (isUtf8(Buffer.from(run, "latin1"))) runs.utf8++;
      else {
        firstInvalid ??= line;
        runs[WESTERN_RUN.test(run) ? "western" : "other"]++;
      }
    }
  };
  for await (const chunk of input.bytes()) {
    const text = rest + chunk.toString("latin1");
    // A character or a line end may continue in the next chunk.
    const end = text.length - (/(?:[\xc0-\xff][\x80-\xbf]{0,3}|\r)$/.exec(text.slice(-4))?.[0].length ?? 0);
    tally(text.slice(0, end));
    rest = text.slice(end);
  }
  tally(rest);
  if (firstInvalid === undefined) return "utf-8";
  if (runs.utf8 === 0 && runs.other * 10 <= runs.western) return "windows-1252";
  const message =
    runs.utf8 > runs.other
      ? `This is not UTF-8, though other text in the file is. Mend it, or name the file's encoding with ${spell("encoding")}.`
      : `The text is neither UTF-8 nor Western European. Name its encoding, such as ${spell("encoding", "windows-1251")}, gbk or shift_jis.`;
  throw badFile(message, firstInvalid);
}
