// Drives the playground's Play view.
import type { Locator, Page } from 'playwright-core';

export const MARKUP = '</script><script>alert(1)</script><img src=x onerror=alert(2)>';

/** A panel's output, once its latest run has ended. */
export async function settled(page: Page, panel = 'play'): Promise<Locator> {
  const output = page.locator(`#${panel}-result[aria-busy=false] > .output`);
  await output.locator('.card').first().waitFor();
  return output;
}

export const textOf = async (page: Page, panel?: string): Promise<string> => (await settled(page, panel)).innerText();

/** What was said within `scope`, as chat messages. */
export const messagesIn = (scope: Locator) =>
  scope
    .locator('[data-role]')
    .evaluateAll((all) => all.map(({ dataset, textContent }) => ({ role: dataset.role, content: textContent })));

export async function choose(page: Page, task: string, problem?: object): Promise<Locator> {
  await settled(page);
  await page.selectOption('#play-task', task);
  await settled(page);
  if (problem) {
    await page.locator('#play-problem').evaluate((details) => (details.open = true));
    await page.fill('#play-paste', JSON.stringify(problem));
  }
  return settled(page);
}

export async function attempt(page: Page, text: string): Promise<string> {
  await page.fill('#play-attempt', text);
  await page.getByRole('button', { name: 'Send the attempt' }).click();
  return textOf(page);
}

export async function letModelTry(page: Page): Promise<Locator> {
  await page.getByRole('button', { name: 'Let the model try' }).click();
  return settled(page, 'play-model');
}

/** The generator's options come before the problem's own fields, and may share their names. */
export const field = (page: Page, name: string): Locator => page.getByLabel(name, { exact: true }).first();

export const fitsItsWidth = (page: Page): Promise<boolean> =>
  page.evaluate(`document.documentElement.scrollWidth === ${page.viewportSize()?.width}`);

export const press = (page: Page, name: string): Promise<void> =>
  page.getByRole('button', { name, exact: true }).click();

/** Whether an element lies wholly within the window. */
export const isInSight = (element: Locator): Promise<boolean> =>
  element.evaluate((own) => own.getBoundingClientRect().top >= 0 && own.getBoundingClientRect().bottom <= innerHeight);

/** Holds back the page's calls of a route until `release`. `asked` counts them. */
export async function holdBack(page: Page, path: string) {
  const held = { asked: 0, release: () => {} };
  const released = new Promise<void>((resolve) => (held.release = resolve));
  await page.route(`**${path}`, async (route) => {
    held.asked++;
    await released;
    await route.continue().catch(() => {});
  });
  return held;
}
