/** The main flow: from a first run to hosts, their tokens and their history. */
import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  expectNothingInWebStorage,
  field,
  finishDialog,
  FULL_REPORT,
  newPage,
  OWNER,
  pickAction,
  row,
  shownText,
  signedInPage,
  startAgent,
  startHub,
} from './harness';

async function addHost(page: Page, name: string): Promise<string> {
  await button(page, 'Add host').click();
  await field(dialog(page), 'Name').fill(name);
  await button(dialog(page), 'Add host').click();
  return shownText(page, 'Token');
}

async function downloadComposeFile(page: Page): Promise<string> {
  await dialog(page)
    .getByRole('tab', { name: /Compose/ })
    .click();
  const [file] = await Promise.all([page.waitForEvent('download'), button(dialog(page), 'Download').click()]);
  expect(file.suggestedFilename()).toMatch(/compose.*\.ya?ml$/);
  return readFileSync(await file.path(), 'utf8');
}

test("the printed link leads to a password, and then to this machine's metrics", async () => {
  const hub = await startHub({ fresh: true, localAgent: true });
  const link = /http\S+\/setup#code=\S+/;
  await expect.poll(() => hub.log()).toMatch(link);
  const page = await newPage();
  await page.goto(link.exec(hub.log())?.[0] ?? '');
  await field(page, 'Password').fill(OWNER.password);
  await expectAccessible(page);
  await button(page, 'Create owner').click();

  const local = page.getByRole('row').filter({ hasText: 'Online' });
  await local.filter({ hasText: /\d%.*\d%/ }).waitFor({ timeout: 15_000 });
  expect(page.url()).not.toContain('code=');

  await local.getByRole('link').click();
  const kernel = readFileSync('/proc/sys/kernel/osrelease', 'utf8').trim();
  await page.getByRole('region', { name: 'System' }).getByText(kernel).waitFor();
  await page.getByRole('img', { name: /^Memory chart/ }).waitFor();
});

test('a host is added, reports, gets a new token, is deleted, and keeps its history when added again', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);

  const token = await addHost(page, 'web-01');
  expect(await downloadComposeFile(page)).toContain(token);
  await page.getByText('Waiting for web-01').waitFor();
  const agent = startAgent(hub.url, token);
  await page.getByText('web-01 is reporting').waitFor();
  await finishDialog(page, 'Done');
  await row(page, 'web-01').getByText('Online').waitFor();
  expect(await page.content()).not.toContain(token);

  await pickAction(page, 'web-01', 'Regenerate token');
  await button(dialog(page), 'Regenerate token').click();
  const next = await shownText(page, 'Token');
  expect(await hub.report(token)).toBe(401);
  await expect.poll(agent.log).toMatch(/401.*token|token.*401/i);
  expect(await downloadComposeFile(page)).toContain(next);
  expect(await page.getByText('web-01 is reporting').count()).toBe(0);
  await agent.stop();
  const nextAgent = startAgent(hub.url, next);
  await page.getByText('web-01 is reporting').waitFor();
  await finishDialog(page, 'Done');
  await nextAgent.stop();
  await expectNothingInWebStorage(page);

  const watcher = await page.context().newPage();
  await watcher.goto(hub.url);
  await row(watcher, 'web-01').waitFor();
  await pickAction(page, 'web-01', 'Delete');
  await finishDialog(page, 'Delete');
  await watcher.getByText('No hosts yet').waitFor({ timeout: 3_000 });
  expect(await hub.report(next)).toBe(401);

  await addHost(page, 'web-01');
  await finishDialog(page, 'Done');
  await row(page, 'web-01').getByText('Pending').waitFor();
  await page.getByRole('link', { name: 'web-01' }).click();
  await page.getByRole('img', { name: /^Memory chart: Memory from [\d.]+% to/ }).waitFor();
});

test('a bad name is explained, and what was typed stays', async () => {
  const hub = await startHub();
  await hub.addHost('taken');
  const page = await signedInPage(hub.url);
  await button(page, 'Add host').click();
  for (const [name, labels, reason] of [
    ['TAKEN', '', /already taken/],
    ['two words', '', /name/i],
    ['fine', 'env=prod role=db', /“env=prod role=db” is not a label/],
  ] as const) {
    await field(dialog(page), 'Name').fill(name);
    await field(dialog(page), 'Labels').fill(labels);
    await button(dialog(page), 'Add host').click();
    await dialog(page).getByRole('alert').filter({ hasText: reason }).waitFor();
    expect(await field(dialog(page), 'Name').inputValue()).toBe(name);
  }
  expect(await hub.list('/v1/hosts')).toHaveLength(1);
});

test('a host is renamed, disabled, enabled, given a new token with a grace period, and revoked', async () => {
  const hub = await startHub();
  const { token } = await hub.addOnlineHost('old-name');
  const page = await signedInPage(`${hub.url}/settings/hosts`);

  await pickAction(page, 'old-name', 'Edit name and labels');
  await field(dialog(page), 'Name').fill('db-1');
  await field(dialog(page), 'Labels').fill('env=prod');
  await finishDialog(page, 'Save');
  await row(page, 'db-1').getByText('env=prod').waitFor();

  await pickAction(page, 'db-1', 'Disable');
  await row(page, 'db-1').getByText('Disabled').waitFor();
  expect(await hub.report(token)).toBe(403);
  await pickAction(page, 'db-1', 'Enable');
  await row(page, 'db-1').getByText('Online').waitFor();

  await pickAction(page, 'db-1', 'Regenerate token');
  await field(dialog(page), 'Revoke the old token').selectOption('3600');
  await button(dialog(page), 'Regenerate token').click();
  const next = await shownText(page, 'Token');
  expect(await hub.report(token)).toBe(204);
  expect(await hub.report(next)).toBe(204);
  await expect.poll(() => hub.report(token)).toBe(401);
  await finishDialog(page, 'Done');

  await pickAction(page, 'db-1', 'Revoke token');
  await finishDialog(page, 'Revoke');
  expect(await hub.report(next)).toBe(401);
  await row(page, 'db-1').getByText('Revoked').waitFor();
  await page.getByRole('link', { name: 'db-1' }).click();
  await page.getByRole('region', { name: 'Audit log' }).getByText('agent.revoked').waitFor();
});

test('the host page shows every part of a report, and says when the host is deleted', async () => {
  const hub = await startHub();
  const { id } = await hub.addOnlineHost('nas', FULL_REPORT);
  const page = await signedInPage(`${hub.url}/hosts/${id}`);
  const expected = {
    'File systems': '1 TiB of 4 TiB',
    Drives: '90 kB/s',
    Interfaces: '2.5 MB/s',
    Sensors: '55 °C',
    GPUs: '2 GiB of 8 GiB',
    Containers: 'Unhealthy',
    'Top processes': '<b>indexer</b>',
    'Drive health': 'Failing',
    'RAID arrays': 'Degraded',
    System: '6.1.0-28',
    Credential: '127.0.0.1',
    'GPU use': '61%',
    'Container memory': '1 GiB',
  };
  for (const [name, text] of Object.entries(expected)) {
    await expect.poll(() => page.getByRole('region', { name, exact: true }).innerText()).toContain(text);
  }
  await page.getByText('Failed systemd units: backup.service').waitFor();
  await page.getByRole('img', { name: 'CPU by core: 12%, 95%, 40%, 21%' }).waitFor();

  await hub.asOwner('DELETE', `/v1/hosts/${id}`);
  await page.getByRole('heading', { name: 'No such host' }).waitFor();
});

test("a host's page says what cannot be read, why, and the command that fixes it", async () => {
  const hub = await startHub();
  const { id, token } = await hub.addHost('nas');
  const denied = { path: '/run/docker.sock', runs_as: 'fleetward-agent' };
  const hung = ['a', 'b', 'c'].map((name) => ({ collector: 'file system', item: `/<b>${name}`, reason: 'it hangs' }));
  const problems = [{ collector: 'containers', reason: 'Permission denied', denied }, ...hung];
  expect(await hub.report(token, { cpu_pct: 5, problems })).toBe(204);
  const page = await signedInPage(`${hub.url}/hosts/${id}`);
  await page.getByText('Cannot read containers: Permission denied').waitFor();
  await page.getByText('How to fix it').click();
  await page.getByText('privileged_containers: true').waitFor();
  await page.getByText('1 more collector error').click();
  await page.getByText('Cannot read file system /<b>c: it hangs').waitFor();
  await expectAccessible(page);

  expect(await hub.report(token, { cpu_pct: 5 })).toBe(204);
  await page.getByText('Cannot read containers').waitFor({ state: 'detached' });
});

test('charts share one cursor, zoom by dragging, and keep their range over a reload', async () => {
  const hub = await startHub();
  const { id, token } = await hub.addHost('db-1');
  const reports = Array.from({ length: 60 }, (_, minutesAgo) => ({
    ts: new Date(Date.now() - minutesAgo * 60_000).toISOString(),
    sent_at: new Date().toISOString(),
    cpu_pct: minutesAgo,
    ram_pct: minutesAgo > 30 ? 80 : 20,
  }));
  expect(await hub.report(token, reports.reverse())).toBe(204);
  const page = await signedInPage(`${hub.url}/hosts/${id}?range=1h`);
  const memory = page.getByRole('region', { name: 'Memory' }).getByRole('listitem');
  expect(await memory.innerText()).toContain('20%');

  const plot = page.getByRole('region', { name: 'CPU' }).locator('.u-over');
  await plot.hover({ position: { x: 30, y: 40 } });
  await expect.poll(() => memory.innerText()).toContain('80%');
  await page.mouse.down();
  await plot.hover({ position: { x: 110, y: 40 } });
  await page.mouse.up();
  const zoomed = page.getByRole('img', { name: 'Memory chart: Memory from 80% to 80%' });
  await zoomed.waitFor();
  await page.reload();
  await zoomed.waitFor();
  await button(page, 'Reset zoom').click();
  await page.getByRole('img', { name: /^Memory chart: Memory from 20%/ }).waitFor();
});

test('a host with clock skew is flagged and stays online', async () => {
  const hub = await startHub();
  const { token } = await hub.addHost('slow');
  const late = new Date(Date.now() - 600_000).toISOString();
  expect(await hub.report(token, { ts: late, sent_at: late, cpu_pct: 5 })).toBe(204);
  const page = await signedInPage(hub.url);
  await row(page, 'slow').getByRole('img', { name: 'Clock is 10m behind' }).waitFor();
  await row(page, 'slow').getByText('Online').waitFor();
});
