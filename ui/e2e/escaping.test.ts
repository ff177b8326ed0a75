/** Markup in what people and agents send is shown as it was written, and never becomes part of a page. */
import { expect, test } from 'vitest';
import { dialog, signedInPage, startSeededHub, visitAll, allViews } from './harness';

const hostile = (plain: string): string => `"'><img src=x data-planted>${plain}`;
/** Some of it is shown as JSON, which puts a backslash before the first quote. */
const shown = (plain: string): string => hostile(plain).slice(1);

test('hostile names, labels and messages stay text in every page, dialog and overlay', async () => {
  const seeded = await startSeededHub(hostile);
  const page = await signedInPage(seeded.hub.url);
  await visitAll(page, allViews(seeded), async ({ name, open, staysInPage, shows = [] }) => {
    const within = open && !staysInPage ? dialog(page) : page.locator('main');
    const missing = async (plain: string): Promise<boolean> => !(await within.textContent())?.includes(shown(plain));
    for (const plain of shows)
      await expect.poll(() => missing(plain), { message: `${name} lacks ${plain}` }).toBe(false);
    expect(await page.locator('[data-planted]').count(), name).toBe(0);
  });
});
