/** The web manifest, as Chromium judges it. */
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, installed, startHub, startNginx, temporaryFolder } from './harness';

test('the UI can be installed, also from a deep link under a sub-path', async () => {
  const port = await freePort();
  const subPath = `http://127.0.0.1:${port}/mon`;
  const [plain, proxied] = await Promise.all([startHub(), startHub({ args: ['--public-url', subPath] })]);
  await startNginx(port, `location /mon/ { proxy_pass ${proxied.url}; } location / { return 404; }`);
  // The other tests' profiles are incognito, in which nothing can be installed.
  const context = await chromium.launchPersistentContext(temporaryFolder(), {
    executablePath: installed('chromium'),
    args: ['--disable-gpu', '--no-proxy-server'],
  });
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const devTools = await context.newCDPSession(page);
  const errors = async (): Promise<unknown[]> =>
    (await devTools.send('Page.getInstallabilityErrors')).installabilityErrors;

  await page.goto(`${plain.url}/favicon.svg`);
  await expect.poll(errors, { message: 'a page without a manifest is rejected' }).not.toEqual([]);
  for (const base of [plain.url, subPath]) {
    await page.goto(`${base}/hosts/1`);
    await expect.poll(errors).toEqual([]);
    expect(await devTools.send('Page.getAppManifest')).toMatchObject({
      errors: [],
      manifest: { startUrl: `${base}/`, scope: `${base}/` },
    });
  }
});
