import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  dialog,
  expectAccessible,
  field,
  finishDialog,
  installed,
  pickAction,
  row,
  shownText,
  signedInPage,
  startHub,
  temporaryFolder,
} from './harness';

/** A build of version 9.0.0 and its signature, by a new key. No file on the hub has its target, so it is on offer. */
function signedBuild(): { key: string; build: string } {
  const cwd = temporaryFolder();
  const minisign = (...args: string[]): Buffer => execFileSync(installed('minisign'), [...args, '-s', 'key'], { cwd });
  writeFileSync(join(cwd, 'build'), Buffer.alloc(3 << 20));
  minisign('-G', '-W', '-p', 'public');
  minisign('-S', '-m', 'build', '-t', 'fleetward-agent 9.0.0 freebsd-x86_64');
  return { key: readFileSync(join(cwd, 'public'), 'utf8'), build: join(cwd, 'build') };
}

async function chooseFiles(page: Page, build: string): Promise<void> {
  await field(page, 'Build').setInputFiles(build);
  await field(page, 'Signature').setInputFiles(`${build}.minisig`);
}

test('a signed build is uploaded, rolled out to some hosts, stopped and deleted', async () => {
  const { key, build } = signedBuild();
  const hub = await startHub({ env: { FLEETWARD_UPDATE_KEY: key } });
  const running = (agent_version: string): object => ({ system: { agent_version } });
  const canary = await hub.addOnlineHost('canary', running('1.0.0'), { ring: '1' });
  await hub.addOnlineHost('other', running('1.0.0'));
  const page = await signedInPage(`${hub.url}/settings/updates`);

  await button(page, 'Upload build').click();
  await chooseFiles(page, signedBuild().build);
  await button(dialog(page), 'Upload').click();
  await dialog(page).getByText('the signature does not match').waitFor();
  await expectAccessible(page);
  await chooseFiles(page, build);
  await finishDialog(page, 'Upload');
  await row(page, 'Uploaded build 9.0.0').waitFor();

  await pickAction(page, '9.0.0 freebsd-x86_64', 'Roll out');
  await field(page, 'Limit to hosts').fill('ring=1');
  await finishDialog(page, 'Roll out');
  await page.getByText('0 of 1 host').waitFor();
  await hub.report(canary.token, running('9.0.0'));
  await page.getByText('1 of 1 host').waitFor();
  await expectAccessible(page);
  await page.setViewportSize({ width: 360, height: 740 });
  await expectAccessible(page);

  await pickAction(page, 'the rollout of 9.0.0', 'Stop');
  await finishDialog(page, 'Stop rollout');
  await pickAction(page, '9.0.0 freebsd-x86_64', 'Delete');
  await finishDialog(page, 'Delete');
  await page.getByText('No uploads').waitFor();
});

test('an operator gets the installer first, the command for a missing build, and no upload', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url, await hub.addUser('olive', 'operator'));
  await button(page, 'Add host').first().click();
  await dialog(page).getByRole('tab', { name: 'Many hosts' }).click();
  await button(dialog(page), 'Create token').click();
  const token = await shownText(page, 'Token');
  const pinned = await shownText(page, 'Command');
  expect(pinned).toContain('curl -fsS --insecure --pinnedpubkey "sha256//');
  expect(pinned).toContain(`FLEETWARD_TOKEN='${token}' sh -s -- --hub '${hub.url.replace('http:', 'https:')}' --pin`);
  await dialog(page).getByLabel('Agents connect directly to the hub').uncheck();
  await dialog(page).getByText('cross the network unencrypted').waitFor();
  expect(await shownText(page, 'Command')).toContain(`curl -fsS "${hub.url}/install.sh"`);
  await dialog(page).getByLabel('Agents connect directly to the hub').check();
  await dialog(page).getByText('cross the network unencrypted').waitFor({ state: 'detached' });
  await dialog(page).getByText('Agent builds:').click();
  const targets = dialog(page).getByRole('listitem');
  await targets.filter({ hasText: 'Linux on Intel or AMD' }).getByText('Ready').waitFor();
  await targets.filter({ hasText: 'FreeBSD' }).getByText('cargo build --locked --profile agent').waitFor();

  await page.goto(`${hub.url}/settings/updates`);
  await row(page, 'File on the hub').first().waitFor();
  expect(await button(page, 'Upload build').getAttribute('aria-disabled')).toBe('true');
});

test('the switches and the address go into the install command', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await button(page, 'Add host').first().click();
  await dialog(page).getByRole('tab', { name: 'Many hosts' }).click();
  await button(dialog(page), 'Create token').click();
  const command = () => shownText(page, 'Command');
  await dialog(page).getByText('Other machines cannot reach this address').waitFor();
  await dialog(page).getByRole('checkbox', { name: 'Docker' }).check();
  await dialog(page).getByRole('checkbox', { name: 'Drive health' }).check();
  await expect.poll(command).toMatch(/' --docker --smart$/);

  const { port } = new URL(hub.url);
  await dialog(page).getByLabel('Hub address').selectOption({ label: 'Another address…' });
  await dialog(page).getByLabel('Address that the host can reach').fill("hub.lan'");
  await dialog(page).getByText('the address must not contain').waitFor();
  await dialog(page).getByLabel('Address that the host can reach').fill(`hub.lan:${port}`);
  await expect.poll(command).toContain(`--hub 'https://hub.lan:${port}' --pin`);
  expect(await command()).not.toContain('127.0.0.1');
  await expectAccessible(page);
});
