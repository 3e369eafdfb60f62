import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

export const LOOKS = {
  light: { viewport: { width: 1280, height: 900 }, colorScheme: 'light' },
  dark: { viewport: { width: 1280, height: 900 }, colorScheme: 'dark' },
  phone: { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true },
} satisfies Record<string, BrowserContextOptions>;

function findChromium(): string {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  const path = process.env.VERK_CHROMIUM || onPath.find((candidate) => existsSync(candidate));
  if (!path) throw new Error('Chromium is not on PATH; install it, or set VERK_CHROMIUM to its executable');
  return path;
}

export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
}

export interface WatchedPage {
  page: Page;
  /** Uncaught errors, console errors and dialogs. */
  faults: string[];
  /** The address of everything that the page asked for. */
  requests: string[];
}

export async function openPage(
  browser: Browser,
  url: string,
  look: keyof typeof LOOKS = 'light',
): Promise<WatchedPage> {
  const page = await browser.newPage(LOOKS[look]);
  page.setDefaultTimeout(120_000);
  const [faults, requests]: string[][] = [[], []];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  page.on('dialog', (dialog) => dialog.dismiss().finally(() => faults.push(`dialog: ${dialog.message()}`)));
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(url);
  return { page, faults, requests };
}

/** Saves the whole page in the folder VERK_SCREENSHOTS, if that is set. */
export async function screenshot(page: Page, name: string): Promise<void> {
  const folder = process.env.VERK_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}
