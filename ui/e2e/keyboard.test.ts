/** The UI with no pointer. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { dialog, PAGES, row, signedInPage, startSeededHub, startHub, visitAll } from './harness';

function focused(page: Page): Promise<string | null | undefined> {
  return page.evaluate(() => document.activeElement?.getAttribute('aria-label') ?? document.activeElement?.textContent);
}

async function tabTo(page: Page, name: string): Promise<void> {
  for (let presses = 0; presses < 40 && (await focused(page)) !== name; presses++) await page.keyboard.press('Tab');
  expect(await focused(page)).toBe(name);
}

test('Tab reaches each control, and shows where it is', async () => {
  const seeded = await startSeededHub((plain) => plain);
  const page = await signedInPage(seeded.hub.url);
  // Between them, these have every kind of control.
  const pages = PAGES.filter(({ name }) => ['Servers', 'Services', 'General', 'API tokens'].includes(name));
  await visitAll(page, [...pages, { name: 'Host', path: `/hosts/${seeded.ids.nas}` }], async ({ name }) => {
    const controls = await page.evaluateHandle(() => {
      const all = document.querySelectorAll('main :is(a, button, input, select, summary):not(:disabled)');
      const unseen = new Set([...all].filter((control) => control.checkVisibility()));
      document.querySelector('main')?.focus();
      const see = ({ target }: FocusEvent): void => {
        if (getComputedStyle(target as Element).outlineStyle !== 'none') unseen.delete(target as Element);
      };
      document.querySelector('main')?.addEventListener('focusin', see);
      return unseen;
    });
    do await page.keyboard.press('Tab');
    while (await page.evaluate(() => document.querySelector('main')?.contains(document.activeElement)));
    expect.soft(await controls.evaluate((unseen) => [...unseen].map((control) => control.outerHTML)), name).toEqual([]);
  });
});

test('a host is found and renamed, and the focus comes back', async () => {
  const hub = await startHub();
  await hub.addHost('db-1');
  await hub.addHost('web-1');
  const page = await signedInPage(hub.url);
  await row(page, 'web-1').waitFor();

  await page.keyboard.press('Control+k');
  await page.keyboard.type('web');
  await row(page, 'db-1').waitFor({ state: 'detached' });
  await tabTo(page, 'Actions for web-1');
  await page.keyboard.press('Enter');
  await expect.poll(() => focused(page)).toBe('Edit name and labels');
  await page.keyboard.press('Enter');
  await dialog(page).getByRole('heading', { name: 'Edit web-1' }).waitFor();
  await page.keyboard.press('Control+a');
  await page.keyboard.type('web-2\n');
  await expect.poll(() => focused(page)).toBe('Actions for web-2');
});

test('a host is added and its Compose file copied', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await page.getByText('No hosts yet').waitFor();
  await tabTo(page, 'Add host');
  await page.keyboard.press('Enter');
  await page.getByLabel('Name').and(page.locator(':focus')).waitFor();
  await page.keyboard.type('db-1\n');
  await dialog(page).getByRole('tab', { name: 'Windows' }).waitFor();
  await tabTo(page, 'Linux or macOS');
  for (const tab of ['Windows', 'Docker Compose']) {
    await page.keyboard.press('ArrowRight');
    await expect.poll(() => focused(page)).toBe(tab);
  }
  await tabTo(page, 'Copy');
  await page.keyboard.press('Enter');
  await dialog(page).getByRole('group', { name: 'compose.yaml' }).getByText('Copied').waitFor();
  await page.keyboard.press('Escape');
  await expect.poll(() => focused(page)).toBe('Add host');
});
