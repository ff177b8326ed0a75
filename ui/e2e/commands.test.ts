/** Containers, services and commands, with our agent and with simulated third-party agents. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  addHostBy,
  built,
  button,
  declareServices,
  dialog,
  expectAccessible,
  exportedCsv,
  field,
  finishDialog,
  newPage,
  nixFleetAgent,
  pickAction,
  row,
  run,
  shownText,
  signedInPage,
  signIn,
  startAgent,
  startDocker,
  startHub,
  temporaryFolder,
  type Respond,
  type Hub,
} from './harness';

const open = (page: Page, name: string): Promise<void> => page.getByRole('link', { name, exact: true }).click();
const shows = (page: Page, text: string): Promise<void> => dialog(page).getByText(text).first().waitFor();

async function declareService(hub: Hub): Promise<Respond> {
  const service = {
    code: 'orders',
    name: 'Orders',
    version: '1.2.3',
    health: { status: 'DEGRADED', message: 'the queue is long' },
    configs: [{ key: 'db.url', sensitive: true, valuePreview: 'hunter2' }],
    actions: [{ name: 'purge', label: 'Purge', dangerLevel: 'HIGH', requiresConfirmation: true }],
  };
  return declareServices(hub, await hub.addHost('shop'), [service]);
}

test('a restart from the Containers page restarts a container on a real Docker engine', async ({ skip }) => {
  skip(process.getuid?.() !== 0 && !process.env.CI, 'SKIPPED, NOT PASSED: a Docker engine needs root');
  const [hub, docker] = await Promise.all([startHub(), startDocker()]);
  docker.ask(...'run --detach --name web --network none --stop-timeout 0 tiny /busybox sleep 600'.split(' '));
  const inspect = (): string => docker.ask('inspect', '--format', '{{.State.Status}} {{.State.StartedAt}}', 'web');
  const before = inspect();
  const settings = { FLEETWARD_CONTAINER_SOCKETS: docker.socket, FLEETWARD_CONTAINER_ACTIONS: 'restart, stop' };
  startAgent(hub.url, (await hub.addHost('dock')).token, settings);

  const page = await signedInPage(hub.url);
  await open(page, 'Containers');
  await pickAction(page, 'web', 'Restart');
  await button(dialog(page), 'Restart').click();
  await shows(page, 'Succeeded');
  expect(inspect()).toMatch(/^running /);
  expect(inspect()).not.toBe(before);
  await finishDialog(page, 'Done');

  await open(page, 'dock');
  await row(page, 'Restart web').getByText('Succeeded').waitFor();
  await pickAction(page, 'web', 'Stop');
  await button(dialog(page), 'Stop').click();
  await shows(page, 'Succeeded');
  await finishDialog(page, 'Done');
  await row(page, 'web').getByText('Exited').waitFor();
  expect(await button(page, 'Actions for web').count(), 'the agent does not allow start').toBe(0);
}, 120_000);

test("the real agent's named action runs from the Services page and shows its output while it runs", async () => {
  const hub = await startHub();
  const folder = temporaryFolder();
  const config = join(folder, 'agent.yaml');
  const gate = join(folder, 'gate');
  const script = `echo '<b>hello</b>'; until [ -e ${gate} ]; do sleep 0.1; done; echo bye`;
  writeFileSync(config, `actions:\n  greet:\n    label: Greet\n    command: [/bin/sh, -c, "${script}"]\n`);
  const { token } = await hub.addHost('web-1');
  const env = { FLEETWARD_HUB_URL: hub.url, FLEETWARD_TOKEN: token, FLEETWARD_STATE_DIR: join(folder, 'state') };
  run(built('fleetward-agent'), ['run', '--config', config], env);
  const page = await signedInPage(`${hub.url}/services`);
  await pickAction(page, 'Fleetward agent', 'Greet…');
  await field(dialog(page), 'Yes, run this on web-1').check();
  await button(dialog(page), 'Run').click();
  const output = (): Promise<string> => dialog(page).getByRole('log').innerText();
  await expect.poll(output).toBe('<b>hello</b>\n');
  writeFileSync(gate, '');
  await shows(page, 'Succeeded');
  expect((await output()).trim()).toBe('<b>hello</b>\nbye');
});

test("an action's form follows its schema", async () => {
  const hub = await startHub();
  const respond = await declareService(hub);
  const page = await signedInPage(`${hub.url}/services`);
  await row(page, 'Orders').getByText('Unhealthy').waitFor();
  await button(page, 'Orders').click();
  await shows(page, 'Secret');
  await page.keyboard.press('Escape');

  await pickAction(page, 'Orders', 'Purge…');
  const properties = {
    days: { type: 'integer', title: 'Older than', minimum: 1 },
    level: { enum: [1, 'all'] },
    dry: { type: 'boolean' },
    tags: { type: 'array' },
    note: { type: 'string' },
    password: { type: 'string' },
  };
  await respond({ action: { inputSchema: { properties } }, initialPayload: { days: 30, password: 'old' } });
  expect(await field(dialog(page), 'password').inputValue()).toBe('');
  await field(dialog(page), 'password').fill(' new ');
  await field(dialog(page), 'level').selectOption('1');
  await field(dialog(page), 'tags').fill('[a');
  await field(dialog(page), 'Yes, run this on shop').check();
  await button(dialog(page), 'Run').click();
  await shows(page, 'tags is not valid JSON');
  await expectAccessible(page);
  await field(dialog(page), 'tags').fill('["a"]');
  await button(dialog(page), 'Run').click();
  expect(await respond({ purged: 12 })).toEqual({ days: 30, level: 1, dry: false, tags: ['a'], password: ' new ' });
  await shows(page, '"purged": 12');
  await expectAccessible(page);
});

test('thousands of containers are paged, searched and sorted by the hub, which sends only changes to a visible tab', async () => {
  const hub = await startHub();
  for (const host of ['a', 'b']) {
    const names = Array.from({ length: 1_500 }, (_, number) => `${host}-job-${number}`);
    await hub.addOnlineHost(host, { containers: names.map((name) => ({ id: name, name, state: 'running' })) });
  }
  const page = await newPage();
  await page.clock.install();
  await page.goto(`${hub.url}/containers`);
  await signIn(page);
  await button(page, 'All 3,000').waitFor();
  expect(await page.getByRole('row').count()).toBeLessThan(50);
  const first = (): Promise<string> => page.getByRole('table').getByRole('link').first().innerText();
  const top = await first();
  await button(page, 'Next page').click();
  await expect.poll(first).not.toBe(top);
  await button(page, 'Host').click();
  await expect.poll(first).toMatch(/^b-job-/);
  await page.getByText('Page 1', { exact: true }).waitFor();
  expect(await exportedCsv(page, 'Containers')).toHaveLength(3_001);
  await page.getByRole('searchbox').fill('B-JOB-1499');
  await button(page, 'All 1').waitFor();
  await row(page, 'b-job-1499').waitFor();

  const reads: string[] = [];
  page.on('request', (request) => request.url().includes('/v1/containers') && reads.push(request.url()));
  const turn = (state: string): Promise<unknown> =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'visibilityState', { value, configurable: true });
      return document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
    }, state);
  await turn('hidden');
  await page.evaluate(async () => (await fetch('/v1/hub')).status);
  reads.length = 0;
  await page.clock.runFor(40_000);
  await page.evaluate(async () => (await fetch('/v1/hub')).status);
  expect(reads).toEqual([]);
  const refreshed = page.waitForResponse(/containers\/changes.*known=/);
  await turn('visible');
  expect(await (await refreshed).json()).toMatchObject({ total: 1, changed: [] });
  await row(page, 'b-job-1499').waitFor();
});

test('a viewer sees services and cannot run their actions', async () => {
  const hub = await startHub();
  await declareService(hub);
  const page = await signedInPage(`${hub.url}/services`, await hub.addUser('vera', 'viewer'));
  await button(page, 'Actions for Orders').click();
  expect(await page.getByRole('menuitem', { name: 'Purge…' }).isDisabled()).toBe(true);
});

test('Add host gives a Pulse agent the right scopes, and a placeholder for a token that lacks one', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await addHostBy(page, 'Pulse');
  await button(dialog(page), 'Continue').click();
  const token = await shownText(page, 'Token');
  expect(await shownText(page, 'Environment')).toContain(`PULSE_URL=${hub.url}\nPULSE_TOKEN=${token}\n`);
  const tokens = await hub.list<{ scopes: string[] }>('/v1/api-tokens');
  expect(tokens.map(({ scopes }) => scopes)).toEqual([['docker:report', 'host-agent:report']]);
  expect(await hub.statusFor(token, 'POST', '/api/agents/host/report', { host: { hostname: 'web-01' } })).toBe(200);
  await shows(page, 'web-01 is reporting');

  const operator = await signedInPage(hub.url, await hub.addUser('otto', 'operator'));
  await addHostBy(operator, 'Pulse');
  await dialog(operator).getByLabel('Let the hub stop').check();
  await field(dialog(operator), 'API token').fill(token);
  await expectAccessible(operator);
  await button(dialog(operator), 'Continue').click();
  await shows(operator, 'That token lacks docker:manage');
  expect(await shownText(operator, 'Environment')).toContain('PULSE_TOKEN=<api-token>\n');
});

test("a Pulse Docker agent is stopped from its host's page", async () => {
  const hub = await startHub();
  const scopes = ['docker:report', 'docker:manage'];
  const { token } = await hub.asOwner<{ token: string }>('POST', '/v1/api-tokens', { scopes });
  const post = (path: string, body: object): Promise<Response> =>
    hub.send('POST', `/api/agents/docker/${path}`, { 'X-API-Token': token }, body);
  const report = { host: { hostname: 'dock-01' } };
  await post('report', report);
  const page = await signedInPage(hub.url);
  await open(page, 'dock-01');
  await button(page, 'Stop agent').click();
  await button(dialog(page), 'Stop and delete').click();
  await shows(page, 'Waiting');
  const { commands } = (await (await post('report', report)).json()) as { commands: { id: string }[] };
  await post(`commands/${commands[0]?.id}/ack`, { status: 'completed' });
  await shows(page, 'Succeeded');
  await finishDialog(page, 'Done');
  await page.getByText('No such host').waitFor();
});

test('a NixFleet host is added, shows its generation, and streams the output of a switch', async () => {
  const hub = await startHub();
  const page = await signedInPage(hub.url);
  await addHostBy(page, 'NixFleet');
  await field(dialog(page), 'Name').fill('nix-01');
  await button(dialog(page), 'Add host').click();
  const token = await shownText(page, 'Token');
  const module = await shownText(page, 'configuration.nix');
  expect(module).toContain(`url = "${hub.url.replace('http', 'ws')}/ws"`);
  expect(module).not.toContain(token);

  const send = await nixFleetAgent(hub, token);
  send('register', { hostname: 'nix-01', generation: '98345a9' });
  send('heartbeat', { update_status: { lock: { status: 'outdated', message: '9 days old' } } });
  await open(page, 'Open its page');
  await page.getByText('98345a9').waitFor();
  await page.getByText('9 days old').waitFor();
  await button(page, 'Run a command').click();
  await page.getByRole('menuitem', { name: 'switch', exact: true }).click();
  await button(dialog(page), 'Run').click();
  await shows(page, 'Running');
  send('output', { line: 'building' });
  await shows(page, 'building');
  send('output', { line: '\u001b[32mactivating\u001b[0m' });
  send('status', { status: 'ok', command: 'switch' });
  await shows(page, 'Succeeded');
  expect(await dialog(page).getByRole('log').innerText()).toBe('building\nactivating\n');
  await finishDialog(page, 'Done');
  await expectAccessible(page);
});
