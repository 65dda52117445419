import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import type { Datastore } from "ancestore";
import { startStudio, type StudioOptions } from "ancestore/studio";
import { chromium, type Browser, type Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { buildStudio } from "../../scripts/build-studio.js";
import { describeWith } from "../support/servers.js";

const executablePath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, name)))
  .find((file) => existsSync(file));

let browser: Browser;

/** Declares tests that need Chromium. */
export function inBrowser(title: string, declare: () => void): void {
  describeWith("Chromium", executablePath !== undefined, title, () => {
    beforeAll(async () => {
      await buildStudio();
      // No name resolves, so the browser can reach only what the tests start.
      const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"];
      browser = await chromium.launch({ executablePath, args });
    });
    afterAll(() => browser?.close());
    declare();
  });
}

/** A page that fails its test on a script error or a breach of the content security policy. */
export async function newPage(): Promise<Page> {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return page;
}

export async function visit(db: Datastore, hash = "", options: StudioOptions = {}): Promise<Page> {
  const studio = await startStudio(db, options);
  onTestFinished(() => studio.close());
  const page = await newPage();
  await page.goto(studio.url + hash);
  return page;
}

export function eventually<T>(read: () => Promise<T>) {
  return expect.poll(read, { timeout: 20_000 });
}

/** The text of the cells in one column of the table, counted from 0. */
export function column(page: Page, index: number): Promise<string[]> {
  return page.locator(`main tbody tr > :nth-child(${index + 1})`).allTextContents();
}

export function click(page: Page, role: "button" | "link", name: string | RegExp): Promise<void> {
  return page.getByRole(role, { name, exact: true }).click();
}

export function field(page: Page, label: string) {
  return page.getByLabel(label, { exact: true });
}

export async function accessibilityFaults(page: Page): Promise<string[]> {
  const { source } = createRequire(import.meta.url)("axe-core");
  const { violations } = await page.evaluate<{ violations: { id: string; nodes: { html: string }[] }[] }>(
    `window.axe || (() => { ${source} })(); axe.run()`,
  );
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}
