/** Sessions, as browsers really hold them. */
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectNothingInWebStorage,
  field,
  finishDialog,
  freePort,
  newPage,
  onLan,
  OWNER,
  row,
  signedInPage,
  signIn,
  startHub,
  startNginx,
} from './harness';

async function addHost(page: Page, name: string): Promise<void> {
  await button(page, 'Add host').click();
  await field(dialog(page), 'Name').fill(name);
  await button(dialog(page), 'Add host').click();
  await finishDialog(page, 'Done');
  await row(page, name).waitFor();
}

test('a login over plain HTTP on a LAN hostname survives a reload', async () => {
  const hub = await startHub();
  const page = await newPage();
  await page.goto(onLan(hub.url));
  expect(await page.evaluate(() => isSecureContext)).toBe(false);
  await field(page, 'Username').fill(OWNER.username);
  await field(page, 'Password').fill('not the right password');
  await button(page, 'Sign in').click();
  expect(await page.getByRole('alert').innerText()).toMatch(/invalid/i);

  await signIn(page);
  await page.reload();
  await page.getByText('Live', { exact: true }).waitFor();
  await addHost(page, 'db-1');
  const [cookie, ...others] = await page.context().cookies();
  expect(others).toEqual([]);
  expect(cookie).toMatchObject({ secure: false, httpOnly: true, sameSite: 'Lax' });
  expect(cookie?.name).not.toMatch(/^__/);
  await expectNothingInWebStorage(page);
});

test('a password change signs out the other browser', async () => {
  const hub = await startHub();
  const a = await signedInPage(`${hub.url}/settings/profile`);
  const b = await newPage();
  await b.goto(hub.url);
  const [socket] = await Promise.all([b.waitForEvent('websocket'), signIn(b)]);
  await b.getByText('Live', { exact: true }).waitFor();

  await field(a, 'Current password').fill('a wrong current password');
  await field(a, 'New password').fill('a brand new password');
  await button(a, 'Change password').click();
  await a.getByRole('alert').waitFor();
  await field(a, 'Current password').fill(OWNER.password);
  await button(a, 'Change password').click();

  await button(b, 'Sign in').waitFor();
  await expect.poll(() => socket.isClosed()).toBe(true);
  expect((await b.request.get(`${hub.url}/v1/hosts`)).status()).toBe(401);
  await a.reload();
  await a.getByText('This session').waitFor();
  await a.getByText('Live', { exact: true }).waitFor();
});

test('a session is revoked from another one', async () => {
  const hub = await startHub();
  const other = await signedInPage(hub.url);
  const page = await signedInPage(`${hub.url}/settings/profile`);
  await button(page, 'Revoke session').click();
  await button(other, 'Sign in').waitFor();
  await button(page, 'Revoke session').waitFor({ state: 'detached' });
});

test('two tabs can both save behind a proxy that rewrites the Host header', async () => {
  const port = await freePort();
  const publicUrl = `http://hub.test:${port}`;
  const hub = await startHub({ args: ['--public-url', publicUrl] });
  await startNginx(
    port,
    `location / { proxy_pass ${hub.url}; proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection; }`,
  );
  const first = await signedInPage(publicUrl);
  await first.getByText('Live', { exact: true }).waitFor();
  const second = await first.context().newPage();
  await second.goto(publicUrl);
  await addHost(second, 'from-second');
  await addHost(first, 'from-first');

  const post = (headers: Record<string, string>): Promise<number> =>
    first.evaluate(async (headers) => {
      const init = {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', ...headers },
        body: '{"name":"x"}',
      };
      return (await fetch('/v1/hosts', init)).status;
    }, headers);
  expect(await post({})).toBe(403);
  expect(await post({ 'X-CSRF-Token': (await hub.logIn())['X-CSRF-Token'] })).toBe(403);
});

test('a change is retried with the new CSRF token after the browser has signed in again', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await page.getByText('No hosts yet').waitFor();
  const statuses: number[] = [];
  page.on('response', (response) => {
    if (response.url().endsWith('/v1/hosts')) statuses.push(response.status());
  });
  const [name = '', value = ''] = (await hub.logIn()).Cookie.split('=');
  await page.context().addCookies([{ name, value, url: hub.url, httpOnly: true }]);
  await addHost(page, 'db-1');
  expect(statuses).toEqual([403, 201]);
});
