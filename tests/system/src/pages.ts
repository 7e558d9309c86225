import { eventually } from '@mcptt/client';
import { launchBrowser } from '@mcptt/testing';
import axe from 'axe-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

/** Gives a way to open pages, each in a profile of its own. A script error or a breach of the policy fails the test. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  return async function open(url, token?, options = {}) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
    const page = await context.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    page.on(
      'console',
      (message) => message.text().includes('Content Security Policy') && errors.push(message.text()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    if (token) {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
      await page.locator('.connection', { hasText: /^Live$/ }).waitFor();
    }
    return page;
  };
}

export const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();

export const shows = (locator, text) =>
  eventually(async () => expect((await locator.allInnerTexts()).join('\n')).toMatch(text));

/** In both themes. */
export async function expectAccessible(page) {
  await page.evaluate(axe.source);
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate('axe.run({ preload: false })');
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    expect(
      serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme} ${id}: ${html}`)),
    ).toEqual([]);
  }
  expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'), 'it fits its width').toBe(
    true,
  );
}
