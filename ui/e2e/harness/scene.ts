/** A hub with some of everything in it. */
import { expect } from 'vitest';
import type { Alert, CreatedHost, Items, ServiceRow } from '../../src/api/types';
import { OWNER, startHub, type Hub } from './hub';
import { nixFleetAgent } from './nixfleet';
import { declareServices, type Answer } from './opstage';
import { FULL_REPORT } from './reports';

/** Every piece of free text, from a person or an agent, passes through this on its way to the hub. */
export type Wording = (plain: string) => string;

export interface Scene {
  hub: Hub;
  say: Wording;
  ids: Record<'nas' | 'nix' | 'pending' | 'leaked', number>;
  popoutToken: string;
  /** An API token that made things, and was then reported as leaked. */
  leakedTokenId: string;
  answer: Answer;
}

const SHARED_TOKEN = 'the-shared-token-of-this-fleet';
/** A host that reports this seldom stays online throughout a test. */
const SELDOM = { interval_seconds: 3_600 };
const LONGEST_NAME = 'a-host-with-the-longest-name-that-fits.rack-17.internal.example1';

function reportOfNas(say: Wording): object {
  const { system, disks, gpus, containers, processes, smart, raid } = FULL_REPORT;
  return {
    ...FULL_REPORT,
    ...SELDOM,
    system: { ...system, os: say('Debian 12'), kernel: say('6.1.0-28'), cpu_model: say('EPYC 7302') },
    disks: [disks[0], { ...disks[1], mount: say('/tank'), device: say('pool') }],
    drives: [{ name: say('nvme0n1'), read_bps: 1_000, write_bps: 90_000 }],
    interfaces: [{ name: say('eno1'), rx_bps: 2_500_000, tx_bps: 340_000 }],
    sensors: [{ name: say('Package id 0'), temp_c: 55 }],
    gpus: [{ ...gpus[0], name: say('RTX 4000') }],
    containers: [
      { ...containers[0], name: say('postgres'), image: say('library/pg:16') },
      { id: 'c2', name: 'caddy', image: 'caddy:2', state: 'running', cpu_pct: 0.4, mem_used_bytes: 4e7 },
    ],
    container_actions: ['restart'],
    processes: [{ ...processes[0], name: say('indexer'), user: say('www-data') }],
    failed_units: [say('backup.service')],
    smart: [{ ...smart[0], device: say('/dev/sdb'), model: say('WD40EFRX') }],
    raid: [{ ...raid[0], device: say('md0') }],
  };
}

async function addHosts(hub: Hub, say: Wording): Promise<Scene['ids']> {
  const labels = { env: 'prod', room: say('Hall A') };
  const nas = await hub.addOnlineHost('nas', reportOfNas(say), labels);
  const pending = await hub.addHost(LONGEST_NAME, labels);
  await hub.addOnlineHost('gone', { cpu_pct: 4 });
  for (const verb of ['disable', 'revoke']) {
    const { host } = await hub.addOnlineHost(`${verb}d`, SELDOM);
    await hub.asOwner('POST', `/api/admin/agents/${host.id}/${verb}`);
  }
  const leaked = await hub.addOnlineHost('leaked', SELDOM);
  await hub.send('POST', '/v1/leaks', {}, { token: leaked.token });
  for (const host of ['on-shared-token', 'deleted']) await hub.report(SHARED_TOKEN, { host, cpu_pct: 9, ...SELDOM });
  const hosts = await hub.asOwner<CreatedHost['host'][]>('GET', '/api/hosts');
  await hub.asOwner('DELETE', `/api/hosts/${hosts.find(({ name }) => name === 'deleted')?.id}`);

  const nix = await hub.addHost('nix-01');
  const tell = await nixFleetAgent(hub, nix.token);
  tell('register', { generation: say('98345a9'), repo_url: say('git@git.test:fleet'), heartbeat_interval: 3_600 });
  tell('heartbeat', { update_status: { lock: { status: 'outdated', message: say('9 days old') } } });
  return { nas: nas.host.id, nix: nix.host.id, pending: pending.host.id, leaked: leaked.host.id };
}

async function addServices(hub: Hub, say: Wording): Promise<Answer> {
  const answer = await declareServices(hub, await hub.addOnlineHost('shop', { cpu_pct: 21, ram_pct: 40, ...SELDOM }), [
    { code: 'mail', name: 'Mailer', version: '0.4.0', health: { status: 'UP' } },
    {
      code: 'orders',
      name: say('Orders'),
      description: say('Takes payments'),
      version: say('1.2.3'),
      runtime: 'nodejs',
      health: { status: 'DEGRADED', message: say('The queue is long'), details: { queue: say('invoices') } },
      configs: [
        { key: 'db.url', sensitive: true },
        { key: 'region', label: say('Region'), valuePreview: say('eu-west') },
      ],
      actions: [{ name: 'purge', label: say('Purge'), description: say('Drops old rows'), requiresConfirmation: true }],
    },
  ]);
  const { items } = await hub.asOwner<Items<ServiceRow>>('GET', '/v1/services');
  const path = `/v1/services/${items.find(({ code }) => code === 'orders')?.id}/actions/purge`;
  await hub.asOwner('POST', path, { payload: { reason: say('tidying') }, confirmation: true });
  await answer({ output: say('12 rows dropped') }, say('All gone'));
  return answer;
}

async function addAlerts(hub: Hub, say: Wording): Promise<void> {
  const rule = { type: 'threshold', metric: 'ram_pct', threshold: 70, for_seconds: 0, level: 'critical' };
  await hub.asOwner('POST', '/api/alerts/rules', { ...rule, name: say('Short of memory'), ignore: [say('ci-')] });
  const silence = { selector: { env: say('staging') }, duration_seconds: 3_600, comment: say('Moving racks') };
  await hub.asOwner('POST', '/api/alerts/silences', silence);
  // It picks no host, so nothing is sent to it.
  const channel = { type: 'webhook', url: `${hub.url}/hook`, selector: { team: say('payments') } };
  await hub.asOwner('POST', '/api/settings/channels', { ...channel, name: say('Pager') });
}

async function addCredentials(hub: Hub, say: Wording): Promise<string> {
  await hub.asOwner('POST', '/api/security/tokens', { name: say('Old script') });
  const limits = { selector: { room: say('Hall A') }, allowedCidrs: ['10.0.0.0/8'] };
  await hub.asOwner('POST', '/api/security/tokens', {
    name: 'Ansible',
    scopes: ['monitoring:read', 'hosts:manage'],
    ...limits,
  });
  await hub.asOwner('POST', '/api/admin/registration-tokens', { name: say('Rack 4'), labels: { rack: say('four') } });
  const user = { username: 'on-call', password: OWNER.password, role: 'operator', selector: limits.selector };
  await hub.asOwner('POST', '/api/admin/users', { ...user, displayName: say('Night shift') });
  await hub.send(
    'POST',
    '/api/login',
    { 'User-Agent': say('curl/8') },
    { username: user.username, password: user.password },
  );
  await hub.asOwner('POST', '/v1/accounts', {
    name: say('Customer'),
    owner: { username: 'guest', password: OWNER.password },
  });
  const popout = { label: say('Office wall'), permissions: ['monitoring:read'] };
  return (await hub.asOwner<{ token: string }>('POST', '/v1/tokens', popout)).token;
}

async function addLeakedToken(hub: Hub, say: Wording): Promise<string> {
  const { id, token } = await hub.addApiToken(say('Build server'));
  await hub.asToken(token, 'POST', '/v1/tokens', { label: say('Side door'), permissions: ['monitoring:read'] });
  await hub.asToken(token, 'POST', '/api/hosts', { name: 'planted', labels: { room: say('Cellar') } });
  const silence = { selector: { env: 'none' }, duration_seconds: 3_600, comment: say('Keep quiet') };
  await hub.asToken(token, 'POST', '/api/alerts/silences', silence);
  await hub.send('POST', '/v1/leaks', {}, { token });
  return id;
}

export async function startFullHub(say: Wording): Promise<Scene> {
  const hub = await startHub({ env: { FLEETWARD_SHARED_TOKEN: SHARED_TOKEN } });
  await hub.asOwner('PATCH', '/api/settings/general', { offline_after_seconds: 3 });
  const ids = await addHosts(hub, say);
  await addAlerts(hub, say);
  const leakedTokenId = await addLeakedToken(hub, say);
  const scene = {
    hub,
    say,
    ids,
    leakedTokenId,
    answer: await addServices(hub, say),
    popoutToken: await addCredentials(hub, say),
  };
  const firing = async (): Promise<string[]> =>
    (await hub.asOwner<Alert[]>('GET', '/api/alerts/active')).map(({ type }) => type);
  await expect.poll(firing).toEqual(expect.arrayContaining(['host-offline', 'memory']));
  return scene;
}
