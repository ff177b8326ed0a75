/** A hub seeded with every kind of record. */
import { expect } from 'vitest';
import type { Alert, HostRow, ServiceRow } from '../../src/api/types';
import { addChecks, type SeededChecks } from './checks';
import { OWNER, startHub, type Hub } from './hub';
import { nixFleetAgent } from './nixfleet';
import { declareServices, type Respond } from './opstage';
import { extraReadings, FULL_REPORT, GUEST_MAC, HOURLY, proxmoxNode } from './reports';

/** Every piece of free text, from a person or an agent, passes through this on its way to the hub. */
export type TextTransform = (plain: string) => string;

export interface SeededHub {
  hub: Hub;
  text: TextTransform;
  ids: Record<'nas' | 'pve' | 'nix' | 'pending' | 'leaked', number>;
  checks: SeededChecks;
  /** The agent's token of the host `nas`. */
  nasToken: string;
  popoutToken: string;
  /** An API token that made things, and was then reported as leaked. */
  leakedTokenId: string;
  respond: Respond;
}

const SHARED_TOKEN = 'the-shared-token-of-this-fleet';

const LONGEST_NAME = 'a-host-with-the-longest-name-that-fits.rack-17.internal.example1';

function reportOfNas(text: TextTransform): object {
  const extra = extraReadings(text);
  // The hub should drop a series with markup in its names, so no view expects to show this one.
  const oddlyNamed = { name: text('odd_metric'), labels: { [text('odd_label')]: 'yes' }, value: 1 };
  const { system, disks, gpus, containers, processes, smart, raid } = FULL_REPORT;
  return {
    ...FULL_REPORT,
    ...HOURLY,
    ...extra,
    custom: { ...extra.custom, series: [...(extra.custom?.series ?? []), oddlyNamed] },
    system: { ...system, os: text('Debian 12'), kernel: text('6.1.0-28'), cpu_model: text('EPYC 7302') },
    disks: [disks[0], { ...disks[1], mount: text('/tank'), device: text('pool') }],
    drives: [{ name: text('nvme0n1'), read_bps: 1_000, write_bps: 90_000 }],
    interfaces: [{ name: text('eno1'), rx_bps: 2_500_000, tx_bps: 340_000 }],
    sensors: [{ name: text('Package id 0'), temp_c: 55 }],
    gpus: [{ ...gpus[0], name: text('RTX 4000') }],
    containers: [
      {
        ...containers[0],
        name: text('postgres'),
        image: text('library/pg:16'),
        log_allowed: true,
        compose: { project: text('webshop'), service: text('database') },
        ports: [{ container_port: 5432, protocol: 'tcp', host_address: '::', host_port: 15432 }],
      },
      { id: 'c2', name: 'caddy', image: 'caddy:2', state: 'running', cpu_pct: 0.4, mem_used_bytes: 4e7 },
    ],
    container_actions: ['restart'],
    processes: [{ ...processes[0], name: text('indexer'), user: text('www-data') }],
    failed_units: [text('backup.service')],
    smart: [{ ...smart[0], device: text('/dev/sdb'), model: text('WD40EFRX') }],
    raid: [{ ...raid[0], device: text('md0') }],
  };
}

async function addHosts(hub: Hub, text: TextTransform): Promise<Pick<SeededHub, 'ids' | 'nasToken'>> {
  const labels = { env: 'prod', room: text('Hall A') };
  const nas = await hub.addOnlineHost('nas', reportOfNas(text), labels);
  const pve = await hub.addOnlineHost(
    'pve1',
    { cpu_pct: 18, proxmox: proxmoxNode(text), ...HOURLY },
    { aisle: text('west') },
  );
  await hub.addOnlineHost('billing-vm', { cpu_pct: 12, hardware: { primary_mac: GUEST_MAC }, ...HOURLY });
  const pending = await hub.addHost(LONGEST_NAME, labels);
  await hub.addOnlineHost('gone', { cpu_pct: 4 });
  for (const [name, action] of Object.entries({ disabled: 'disable', revoked: 'revoke-token' })) {
    const { id } = await hub.addOnlineHost(name, HOURLY);
    await hub.asOwner('POST', `/v1/hosts/${id}/${action}`);
  }
  const leaked = await hub.addOnlineHost('leaked', HOURLY);
  await hub.send('POST', '/v1/leaks', {}, { token: leaked.token });
  for (const host of ['on-shared-token', 'deleted']) await hub.report(SHARED_TOKEN, { host, cpu_pct: 9, ...HOURLY });
  const hosts = await hub.list<HostRow>('/v1/hosts');
  await hub.asOwner('DELETE', `/v1/hosts/${hosts.find(({ name }) => name === 'deleted')?.id}`);

  const nix = await hub.addHost('nix-01');
  const send = await nixFleetAgent(hub, nix.token);
  send('register', { generation: text('98345a9'), repo_url: text('git@git.test:fleet'), heartbeat_interval: 3_600 });
  send('heartbeat', { update_status: { lock: { status: 'outdated', message: text('9 days old') } } });
  return {
    ids: { nas: nas.id, pve: pve.id, nix: nix.id, pending: pending.id, leaked: leaked.id },
    nasToken: nas.token,
  };
}

async function addServices(hub: Hub, text: TextTransform): Promise<Respond> {
  const respond = await declareServices(hub, await hub.addOnlineHost('shop', { cpu_pct: 21, ram_pct: 40, ...HOURLY }), [
    { code: 'mail', name: 'Mailer', version: '0.4.0', health: { status: 'UP' } },
    {
      code: 'orders',
      name: text('Orders'),
      description: text('Takes payments'),
      version: text('1.2.3'),
      runtime: 'nodejs',
      health: { status: 'DEGRADED', message: text('The queue is long'), details: { queue: text('invoices') } },
      configs: [
        { key: 'db.url', sensitive: true },
        { key: 'region', label: text('Region'), valuePreview: text('eu-west') },
      ],
      actions: [
        { name: 'purge', label: text('Purge'), description: text('Drops old rows'), requiresConfirmation: true },
      ],
    },
  ]);
  const items = await hub.list<ServiceRow>('/v1/services');
  const path = `/v1/services/${items.find(({ code }) => code === 'orders')?.id}/actions/purge`;
  await hub.asOwner('POST', path, { payload: { reason: text('tidying') }, confirmation: true });
  await respond({ output: text('12 rows dropped') }, text('All gone'));
  return respond;
}

async function addAlerts(hub: Hub, text: TextTransform): Promise<void> {
  const rule = { type: 'threshold', metric: 'ram_pct', threshold: 70, for_seconds: 0, level: 'critical' };
  const named = { ...rule, name: text('Short of memory'), ignore: [text('ci-')] };
  const { id } = await hub.asOwner<{ id: string }>('POST', '/v1/alert-rules', named);
  const silence = { selector: { env: text('staging') }, duration_seconds: 3_600, comment: text('Moving racks') };
  await hub.asOwner('POST', '/v1/silences', silence);
  // It picks no host, so nothing is sent to it.
  const channel = { type: 'webhook', url: `${hub.url}/hook`, selector: { team: text('payments') } };
  const nights = { days: ['mon', 'tue', 'wed'], from: '22:00', to: '07:00' };
  const routing = {
    rule_ids: [id, 'check_down'],
    remind_every_seconds: 1_800,
    escalate_after_seconds: 600,
    quiet_hours: { time_zone: 'Europe/Berlin', periods: [nights] },
  };
  await hub.asOwner('POST', '/v1/channels', { ...channel, ...routing, name: text('Pager') });
}

async function addCredentials(hub: Hub, text: TextTransform): Promise<string> {
  await hub.addApiToken(text('Old script'));
  const limits = { selector: { room: text('Hall A') }, allowed_cidrs: ['10.0.0.0/8'] };
  await hub.asOwner('POST', '/v1/api-tokens', {
    name: 'Ansible',
    scopes: ['monitoring:read', 'hosts:manage'],
    ...limits,
  });
  await hub.asOwner('POST', '/v1/registration-tokens', { name: text('Rack 4'), labels: { rack: text('four') } });
  const user = { username: 'on-call', password: OWNER.password, role: 'operator', selector: limits.selector };
  await hub.asOwner('POST', '/v1/users', { ...user, display_name: text('Night shift') });
  await hub.send(
    'POST',
    '/v1/session',
    { 'User-Agent': text('curl/8') },
    { username: user.username, password: user.password },
  );
  await hub.asOwner('POST', '/v1/accounts', {
    name: text('Customer'),
    owner: { username: 'guest', password: OWNER.password },
  });
  const trust = { issuer: 'https://issuer.test', audience: text('the hub'), claims: { sub: text('acme/shop') } };
  await hub.asOwner('POST', '/v1/trust-rules', { ...trust, name: text('Deploy job'), scopes: ['checks:manage'] });
  const enrollment = { labels: { pool: text('autoscaled') }, ephemeral: true, needs_approval: true };
  await hub.asOwner('POST', '/v1/trust-rules', { ...trust, name: 'Workers', enrollment });
  await hub.asOwner('POST', '/v1/decoys', { name: text('Team wiki') });
  const popout = { label: text('Office wall'), permissions: ['monitoring:read'] };
  return (await hub.asOwner<{ token: string }>('POST', '/v1/popout-tokens', popout)).token;
}

async function addLeakedToken(hub: Hub, text: TextTransform): Promise<string> {
  const { id, token } = await hub.addApiToken(text('Build server'));
  await hub.asToken(token, 'POST', '/v1/popout-tokens', { label: text('Side door'), permissions: ['monitoring:read'] });
  await hub.asToken(token, 'POST', '/v1/hosts', { name: 'planted', labels: { room: text('Cellar') } });
  const silence = { selector: { env: 'none' }, duration_seconds: 3_600, comment: text('Keep quiet') };
  await hub.asToken(token, 'POST', '/v1/silences', silence);
  await hub.asToken(token, 'POST', '/v1/checks', { name: text('Planted job'), period_seconds: 86_400 });
  await hub.send('POST', '/v1/leaks', {}, { token });
  return id;
}

export async function startSeededHub(text: TextTransform): Promise<SeededHub> {
  const hub = await startHub({ env: { FLEETWARD_SHARED_TOKEN: SHARED_TOKEN } });
  await hub.asOwner('PATCH', '/v1/settings', { offline_after_seconds: 3 });
  const hosts = await addHosts(hub, text);
  await addAlerts(hub, text);
  const leakedTokenId = await addLeakedToken(hub, text);
  const seeded = {
    hub,
    text,
    ...hosts,
    leakedTokenId,
    checks: await addChecks(hub, text),
    respond: await addServices(hub, text),
    popoutToken: await addCredentials(hub, text),
  };
  const firing = async (): Promise<string[]> => (await hub.list<Alert>('/v1/alerts')).map(({ type }) => type);
  await expect.poll(firing).toEqual(expect.arrayContaining(['host-offline', 'memory', 'check-down']));
  return seeded;
}
