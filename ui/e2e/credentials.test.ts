/** Creating, restricting and revoking each kind of credential, and the effect on its holder. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectNothingInWebStorage,
  field,
  finishDialog,
  newPage,
  pickAction,
  row,
  shownText,
  signedInPage,
  signIn,
  startAgent,
  startHub,
} from './harness';

test('an API token is created from a preset, restricted and revoked', async () => {
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/settings/api-tokens`);
  await button(page, 'New token').click();
  await field(dialog(page), 'Name').fill('ansible');
  await button(dialog(page), 'Provisioning').click();
  await field(dialog(page), 'Allowed IP ranges').fill('127.0.0.0/33');
  await button(dialog(page), 'Create token').click();
  expect(await dialog(page).getByRole('alert').innerText()).toContain('127.0.0.0/33');
  await field(dialog(page), 'Allowed IP ranges').fill('127.0.0.0/8');
  await field(dialog(page), 'Expires').fill('2099-01-01T00:00');
  await button(dialog(page), 'Create token').click();
  const token = await shownText(page, 'Token');
  await expectNothingInWebStorage(page);
  await finishDialog(page, 'Done');
  await row(page, 'ansible').getByText('Manage hosts').waitFor();
  expect(await page.content()).not.toContain(token);
  expect(await hub.statusFor(token, 'POST', '/v1/hosts', { name: 'one' })).toBe(201);

  await button(page, 'Edit ansible').click();
  await page.getByRole('checkbox', { name: /^Manage hosts/ }).uncheck();
  await field(page, 'Expires').clear();
  await button(page, 'Save').click();
  await row(page, 'ansible').getByText('Manage hosts').waitFor({ state: 'detached' });
  expect(await hub.statusFor(token, 'POST', '/v1/hosts', { name: 'two' })).toBe(403);
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(200);
  expect(await row(page, 'ansible').innerText()).toContain('Never');

  await button(page, 'Edit ansible').click();
  await page.getByRole('checkbox', { name: /^View monitoring/ }).uncheck();
  await page.getByText('Choose a scope, or revoke the token').waitFor();
  await button(page, 'Revoke token').click();
  await finishDialog(page, 'Revoke');
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(401);
  await page.getByText('No API tokens').waitFor();
});

test('a token with full access shows a warning that opens its scope editor', async () => {
  const hub = await startHub();
  const { token } = await hub.addApiToken('legacy');
  const page = await signedInPage(`${hub.url}/settings/api-tokens`);
  await row(page, 'legacy').getByText('Full access').waitFor();
  await button(page, 'Choose scopes').click();
  await button(page, 'Host agent').click();
  await button(page, 'Save').click();
  await button(page, 'Choose scopes').waitFor({ state: 'detached' });
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(403);
  expect(await hub.report(token, { host: 'pulse-1', cpu_pct: 3 })).toBe(204);
});

test('a finding opens the editor of a full-access token that was never used', async () => {
  const hub = await startHub();
  await hub.addApiToken('legacy');
  const page = await signedInPage(`${hub.url}/security`);
  await button(page, 'Choose scopes: legacy').click();
  expect(await field(page, 'Name').inputValue()).toBe('legacy');
});

test('a registration token enrolls the real agent, and is revoked with its hosts', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await button(page, 'Add host').click();
  await page.getByRole('tab', { name: 'Many hosts' }).click();
  await field(dialog(page), 'Name').fill('rack 4');
  await field(dialog(page), 'Labels').fill('rack=4');
  await button(dialog(page), 'Create token').click();
  const token = await shownText(page, 'Token');
  await expectNothingInWebStorage(page);
  await finishDialog(page, 'Done');

  const agent = startAgent(hub.url, token, { FLEETWARD_NAME: 'node-1' });
  await row(page, 'node-1').filter({ hasText: 'Online' }).getByText('rack=4').waitFor();

  await page.goto(`${hub.url}/settings/registration-tokens`);
  expect(await row(page, 'rack 4').innerText()).toMatch(/1 of 10\s+node-1/);
  await pickAction(page, 'rack 4', 'Revoke');
  await page.getByRole('checkbox', { name: /Also revoke the 1 host/ }).check();
  await finishDialog(page, 'Revoke');
  await expect.poll(agent.log).toContain('401');
  const second = startAgent(hub.url, token, { FLEETWARD_NAME: 'node-2' });
  await expect.poll(second.log).toMatch(/revoked/i);

  await row(page, 'rack 4').getByText('Revoked').waitFor();
  await pickAction(page, 'rack 4', 'Remove from list');
  await page.getByText('No registration tokens').waitFor();
});

test('a popout token gives an overlay with no cookie, which follows edits to the token and goes blank when it is revoked', async () => {
  const hub = await startHub();
  const { token: hostToken } = await hub.addOnlineHost('prod-1', { cpu_pct: 11 }, { env: 'prod' });
  await hub.addOnlineHost('test-1', { cpu_pct: 22 }, { env: 'test' });
  const page = await signedInPage(`${hub.url}/settings/popout-tokens`);
  await button(page, 'New token').click();
  await field(dialog(page), 'Label').fill('wall');
  await button(dialog(page), 'Create token').click();
  const fleetLink = await shownText(page, 'Overlay link');
  await field(dialog(page), 'Overlay').selectOption('host');
  const hostLink = await shownText(page, 'Overlay link');
  await expectNothingInWebStorage(page);
  await finishDialog(page, 'Done');

  const wall = await newPage();
  await wall.goto(fleetLink);
  await wall.getByRole('heading', { name: 'test-1' }).waitFor();
  const stream = await wall.context().newPage();
  await stream.goto(hostLink);
  await stream.getByText('11%').waitFor();
  await hub.report(hostToken, { cpu_pct: 67 });
  await stream.getByText('67%').waitFor();
  expect(await wall.context().cookies()).toEqual([]);
  await expectNothingInWebStorage(wall);

  await button(page, 'Edit wall').click();
  await field(dialog(page), 'Limit to hosts').fill('env=prod');
  await finishDialog(page, 'Save');
  await wall.getByRole('heading', { name: 'test-1' }).waitFor({ state: 'detached', timeout: 3_000 });
  await wall.getByRole('heading', { name: 'prod-1' }).waitFor();

  await button(page, 'Revoke wall').click();
  await finishDialog(page, 'Revoke');
  for (const overlay of [wall, stream]) await overlay.getByRole('main').waitFor({ state: 'detached', timeout: 3_000 });
  expect(await wall.locator('body').innerText()).toBe('');

  // A signed-in browser's cookie must not make a revoked link work.
  expect((await page.goto(fleetLink))?.status()).toBe(401);
  expect(await page.locator('body').innerText()).toBe('');
});

test('hosts are counted on the shared token and moved off it, and it is turned off', async () => {
  const shared = 'one-secret-for-the-whole-fleet-0123456789';
  const hub = await startHub({ env: { FLEETWARD_SHARED_TOKEN: shared } });
  const reportAs = (host: string): Promise<number> => hub.report(shared, { host, cpu_pct: 1 });
  expect([await reportAs('nix-1'), await reportAs('nix-2')]).toEqual([204, 204]);
  const page = await signedInPage(hub.url);
  await page.getByText('2 hosts still on the shared token').waitFor();
  await page.getByRole('link', { name: 'Show them' }).click();
  await page.getByRole('heading', { name: 'Hosts', exact: true }).waitFor();

  await pickAction(page, 'nix-1', 'Regenerate token');
  await button(dialog(page), 'Regenerate token').click();
  expect(await hub.report(await shownText(page, 'Token'))).toBe(204);
  await finishDialog(page, 'Done');
  await page.getByText('1 host still on the shared token').waitFor();
  expect(await reportAs('nix-1')).toBe(403);

  await pickAction(page, 'nix-2', 'Delete');
  await finishDialog(page, 'Delete');
  expect(await reportAs('nix-2')).toBe(403);
  await button(page, 'Deleted hosts').click();
  await button(row(page, 'nix-2'), 'Unblock').click();
  await page.getByText('No blocked hosts').waitFor();
  await finishDialog(page, 'Close');
  expect(await reportAs('nix-2')).toBe(204);

  await field(page, 'Who may use it').selectOption('known_hosts');
  await button(page, 'Save').click();
  await page.getByText('Saved who may use').waitFor();
  expect([await reportAs('nix-2'), await reportAs('nix-3')]).toEqual([204, 403]);
  await field(page, 'Who may use it').selectOption('off');
  await button(page, 'Save').click();
  await expect.poll(() => reportAs('nix-2')).toBe(401);
});

test('a user is created, restricted, demoted and disabled, and their open page follows', async () => {
  const hub = await startHub();
  await hub.addHost('prod-1', { env: 'prod' });
  await hub.addHost('test-1', { env: 'test' });
  const login = { username: 'on-call', password: 'a long enough password' };
  const owner = await signedInPage(`${hub.url}/settings/users`);
  await button(owner, 'New user').click();
  await field(dialog(owner), 'Username').fill(login.username);
  await field(dialog(owner), 'Password').fill(login.password);
  await field(dialog(owner), 'Role').selectOption('operator');
  await finishDialog(owner, 'Create user');

  const page = await signedInPage(hub.url, login);
  await row(page, 'prod-1').waitFor();
  expect(await button(page, 'Add host').isEnabled()).toBe(true);

  await pickAction(owner, 'on-call', 'Edit');
  await field(dialog(owner), 'Role').selectOption('viewer');
  await field(dialog(owner), 'Limit to hosts').fill('env=test');
  await finishDialog(owner, 'Save');
  await row(page, 'prod-1').waitFor({ state: 'detached' });
  await expect.poll(() => button(page, 'Add host').isDisabled()).toBe(true);
  expect(await button(page, 'Add host').getAttribute('title')).toContain('hosts:manage');
  await button(page, 'Actions for test-1').click();
  expect(await page.getByRole('menuitem', { name: 'Delete' }).isDisabled()).toBe(true);

  await pickAction(owner, 'on-call', 'Disable');
  await finishDialog(owner, 'Disable');
  await button(page, 'Sign in').waitFor();
});

test('another account sees none of our hosts, even in the same tab', async () => {
  const hub = await startHub();
  const { id } = await hub.addHost('ours');
  const login = { username: 'customer', password: 'a long enough password' };
  const page = await signedInPage(`${hub.url}/settings/users`);
  await button(page, 'New account').click();
  await field(dialog(page), 'Account name').fill('Second team');
  await field(dialog(page), 'Owner’s username').fill(login.username);
  await field(dialog(page), 'Owner’s password').fill(login.password);
  await finishDialog(page, 'Create account');
  await row(page, 'Second team').waitFor();

  await page.goto(`${hub.url}/hosts/${id}`);
  await page.getByRole('heading', { name: 'ours' }).waitFor();
  await button(page, 'User menu for admin').click();
  await page.getByRole('menuitem', { name: 'Sign out' }).click();
  await signIn(page, login);
  await page.getByRole('heading', { name: 'No such host' }).waitFor();
  expect(await page.locator('body').innerText()).not.toMatch(/\bours\b/);
});

test('the audit log is filtered and exported', async () => {
  const hub = await startHub();
  await hub.addHost('db-1');
  await hub.addUser('on-call', 'viewer');
  const page = await signedInPage(`${hub.url}/settings/audit`);

  await row(page, 'user.created').filter({ hasText: 'on-call' }).getByText('user.created').click();
  await page.getByText('"viewer"').waitFor();
  await field(page, 'Action').fill('host.created');
  await row(page, 'user.created').first().waitFor({ state: 'detached' });
  expect(await row(page, 'host.created').innerText()).toMatch(/admin[^]*db-1/);

  const [file] = await Promise.all([page.waitForEvent('download'), button(page, 'Export CSV').click()]);
  const lines = readFileSync(await file.path(), 'utf8')
    .trim()
    .split('\n');
  expect(lines).toEqual([expect.stringContaining('action'), expect.stringContaining('host.created')]);
});
