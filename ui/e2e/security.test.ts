/** The Security page: trust rules with a real provider, decoys, the token policy and approval. */
import { expect, test } from 'vitest';
import type { Alert, ApiToken } from '../src/api/types';
import {
  button,
  dialog,
  field,
  finishDialog,
  pickAction,
  row,
  shownText,
  signedInPage,
  startAgent,
  startHub,
  type Hub,
} from './harness';
import { startWorkloadProvider } from './harness/oidc';

async function exchange(hub: Hub, subject_token: string): Promise<{ access_token: string; code?: string }> {
  const body = new URLSearchParams({
    grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
    subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
    subject_token,
  });
  return (await fetch(`${hub.url}/v1/token-exchange`, { method: 'POST', body })).json();
}

test('a real provider’s token is exchanged and used under a trust rule, until the rule is deleted', async () => {
  const { issuer, tokenFor } = await startWorkloadProvider();
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/security/trust-rules`);
  await button(page, 'New trust rule').click();
  await field(dialog(page), 'Claim: ref').fill('refs/heads/main');
  await button(dialog(page), 'Create rule').click();
  await dialog(page).getByText('would admit everybody').waitFor();
  await field(dialog(page), 'Name').fill('Deploy');
  await field(dialog(page), 'Start from').selectOption('Another issuer');
  await field(dialog(page), 'Issuer').fill(issuer);
  await field(dialog(page), 'Claims').fill('sub=deploy');
  await button(dialog(page), 'Create rule').click();
  expect(await shownText(page, 'Command')).toContain(`${hub.url}/v1/token-exchange`);
  await finishDialog(page, 'Done');

  const { access_token: token } = await exchange(hub, await tokenFor('deploy', hub.url));
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(200);
  expect(await hub.statusFor(token, 'POST', '/v1/hosts', { name: 'new' })).toBe(403);
  expect((await exchange(hub, await tokenFor('stranger', hub.url))).code).toBe('IDENTITY_TOKEN_CLAIMS');
  expect((await exchange(hub, await tokenFor('deploy', 'https://other.test'))).code).toBe('IDENTITY_TOKEN_AUDIENCE');

  await pickAction(page, 'Deploy', 'Delete');
  await finishDialog(page, 'Delete');
  expect(await hub.statusFor(token, 'GET', '/v1/hosts')).toBe(401);
  await button(page, 'Summary').click();
  await page.getByText('its claims match no trust rule').waitFor();
});

test('a decoy that is tried raises an alert that says where it was planted', async () => {
  const hub = await startHub();
  const page = await signedInPage(`${hub.url}/security/decoys`);
  await button(page, 'New decoy').click();
  await field(dialog(page), 'Where it will be planted').fill('the wiki');
  await button(dialog(page), 'Create decoy').click();
  const decoy = (await shownText(page, 'Decoy')).split('=').at(-1) ?? '';
  await finishDialog(page, 'Done');
  expect(await hub.statusFor(decoy, 'GET', '/v1/hosts')).toBe(401);
  const messages = async (): Promise<string[]> => (await hub.list<Alert>('/v1/alerts')).map(({ message }) => message);
  await expect.poll(messages).toEqual(['The decoy token that was planted in "the wiki" was tried from 127.0.0.1.']);
  await page.reload();
  await row(page, 'the wiki').getByText('from 127.0.0.1').waitFor();
  await page.goto(`${hub.url}/security`);
  await page.getByRole('table', { name: 'Firing alerts' }).getByText('was tried from').waitFor();
});

test('the token policy shows what it would end before it is set', async () => {
  const hub = await startHub();
  await hub.addApiToken('everything');
  await hub.addApiToken('grafana', ['monitoring:read']);
  const page = await signedInPage(`${hub.url}/security/policies`);
  await field(page, 'Forbid full access').check();
  await button(page, 'Review').click();
  await row(dialog(page), 'everything').getByText('Has full access').waitFor();
  expect(await row(dialog(page), 'grafana').count()).toBe(0);
  expect(await hub.asOwner('GET', '/v1/token-policy')).toMatchObject({ forbid_full_access: false });
  await finishDialog(page, 'Set policy');
  expect(await hub.asOwner('GET', '/v1/token-policy')).toMatchObject({ forbid_full_access: true });
  expect(await hub.list<ApiToken>('/v1/api-tokens')).toHaveLength(2);
});

test('the summary counts key-bound hosts, and leads to one that awaits approval', async () => {
  const hub = await startHub();
  await hub.addOnlineHost('plain');
  const page = await signedInPage(`${hub.url}/settings/registration-tokens`);
  await button(page, 'New token').click();
  await dialog(page).getByLabel('Require approval').check();
  await button(dialog(page), 'Create token').click();
  const agent = startAgent(hub.url, await shownText(page, 'Token'), { FLEETWARD_NAME: 'worker' });
  await expect.poll(agent.log).toContain('approval');

  // A bookmark from before there was a Security page.
  await page.goto(`${hub.url}/settings/review`);
  await page.getByText('1 of 2').waitFor();
  await page.getByRole('link', { name: 'Show disabled hosts' }).click();
  await row(page, 'worker').getByText('Unapproved').waitFor();
  await page.getByRole('link', { name: 'worker' }).click();
  await button(page, 'Approve').click();
  await page.getByText('Online', { exact: true }).waitFor();
});
