/** Checks that send nothing beyond loopback, and the seed's checks, status pages and dependencies. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import type { Schemas, StatusPage } from '../../src/api/types';
import type { Hub } from './hub';
import type { TextTransform } from './seed';

type CreatedCheck = Schemas['CreatedCheck'];

export interface Target {
  url: string;
  /** What it responds with from now on. */
  status: number;
  requests: number;
}

/** A web server for checks to probe. */
export async function startTarget(): Promise<Target> {
  const target = { url: '', status: 200, requests: 0 };
  const server = createServer((_request, response) => {
    target.requests++;
    response.writeHead(target.status).end('ready');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  target.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return target;
}

export function addCheck(hub: Hub, fields: object): Promise<CreatedCheck> {
  return hub.asOwner('POST', '/v1/checks', fields);
}

/** A heartbeat that is up or down as it is told, and never late. */
export async function addHeartbeat(hub: Hub, name: string, state: 'up' | 'down', labels = {}): Promise<CreatedCheck> {
  const check = await addCheck(hub, { name, labels, period_seconds: 86_400 });
  const response = await fetch(`${check.ping_url}${state === 'up' ? '' : '/fail'}`);
  expect(response.status).toBe(200);
  return check;
}

/** Does what a host's agent would, with this result for each of its checks. Nothing is probed. */
export async function sendResults(hub: Hub, hostToken: string, result: object): Promise<void> {
  const { checks } = await hub.asToken<Schemas['Assignments']>(hostToken, 'POST', '/v1/agent/checks', {});
  const results = checks?.map(({ check_id, revision }) => ({ check_id, revision, age_ms: 0, result }));
  await hub.asToken(hostToken, 'POST', '/v1/agent/checks', { results });
}

export interface SeededChecks {
  probe: number;
  heartbeat: number;
  publicPage: string;
  privatePage: string;
}

async function addProbe(hub: Hub, text: TextTransform): Promise<number> {
  const from = { site: 'office' };
  const passing = await hub.addOnlineHost('office-1', { interval_seconds: 3_600 }, from);
  const failing = await hub.addOnlineHost('office-2', { interval_seconds: 3_600 }, from);
  const { id } = await addCheck(hub, {
    name: text('Storefront'),
    target: 'https://shop.example/health',
    labels: { team: text('web') },
    keyword: text('Add to cart'),
    interval_seconds: 3_600,
    from,
  });
  const expiresAt = new Date(Date.now() + 60 * 86_400_000).toISOString();
  const timings = { latency_ms: 84, dns_ms: 4, connect_ms: 12, tls_ms: 26, first_byte_ms: 40 };
  await sendResults(hub, passing.token, {
    outcome: 'passed',
    status_code: 200,
    certificate_expires_at: expiresAt,
    ...timings,
  });
  await sendResults(hub, failing.token, { outcome: 'failed', reason: text('Connection refused') });
  return id;
}

export async function addChecks(hub: Hub, text: TextTransform): Promise<SeededChecks> {
  const probe = await addProbe(hub, text);
  const router = await addHeartbeat(hub, text('Router'), 'down');
  const selector = { behind: text('router') };
  await hub.asOwner('POST', '/v1/dependencies', { check_id: router.id, selector });
  const heartbeat = await addHeartbeat(hub, text('Nightly backup'), 'down', selector);
  await hub.asOwner('POST', '/v1/silences', { check_id: probe, duration_seconds: 3_600 });

  const items = [
    { check_id: probe, name: text('Web shop') },
    { check_id: heartbeat.id, name: text('Backups') },
  ];
  const shop = { title: text('Shop status'), slug: 'shop', description: text('All of our systems'), public: true };
  const publicPage = await hub.asOwner<StatusPage>('POST', '/v1/status-pages', { ...shop, items });
  const note = { title: text('Slow checkout'), body: text('We are on it') };
  await hub.asOwner('POST', `/v1/status-pages/${publicPage.id}/notes`, note);
  const privatePage = await hub.asOwner<StatusPage>('POST', '/v1/status-pages', {
    title: text('Internal'),
    slug: 'internal',
    items,
  });
  return { probe, heartbeat: heartbeat.id, publicPage: publicPage.id, privatePage: privatePage.id };
}
