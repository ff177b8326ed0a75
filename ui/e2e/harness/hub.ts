/** The real hub and the real agent, on loopback. */
import { join } from 'node:path';
import { expect } from 'vitest';
import type { CreatedHost, CurrentSession, Labels, Page, Role, Scope } from '../../src/api/types';
import { built, run, temporaryFolder, type Program } from './process';

export interface Login {
  username: string;
  password: string;
}

export const OWNER: Login = { username: 'admin', password: 'a long owner password' };

interface HubOptions {
  /** Start with no user, as on a first run. */
  fresh?: boolean;
  localAgent?: boolean;
  args?: string[];
  env?: Record<string, string>;
}

async function bodyOf<T>(response: Response): Promise<T> {
  const text = await response.text();
  expect(response.ok, `${response.url}: ${response.status} ${text}`).toBe(true);
  return (text ? JSON.parse(text) : undefined) as T;
}

export class Hub {
  url = '';
  readonly dataDir = join(temporaryFolder(), 'data');
  private readonly options: HubOptions;
  private readonly runs: Program[] = [];
  private ownerHeaders?: Record<string, string>;

  constructor(options: HubOptions) {
    this.options = options;
  }

  /** After `stop`, it starts again on the same port and data. */
  async start(): Promise<void> {
    const { fresh, localAgent, args = [], env } = this.options;
    const listen = this.url ? new URL(this.url).host : '127.0.0.1:0';
    const program = run(
      built('fleetward'),
      ['serve', '--listen', listen, '--data-dir', this.dataDir, ...(localAgent ? [] : ['--no-local-agent']), ...args],
      { ...(!fresh && { FLEETWARD_ADMIN_USERNAME: OWNER.username, FLEETWARD_ADMIN_PASSWORD: OWNER.password }), ...env },
    );
    this.runs.push(program);
    const listening = /listening on (http:\/\/127\.0\.0\.1:\d+)\s/;
    await expect.poll(program.log).toMatch(listening);
    this.url = listening.exec(program.log())?.[1] ?? '';
  }

  async stop(): Promise<void> {
    await this.runs.at(-1)?.stop();
  }

  log(): string {
    return this.runs.map((program) => program.log()).join('');
  }

  send(method: string, path: string, headers: Record<string, string>, body?: unknown): Promise<Response> {
    const json: Record<string, string> = body === undefined ? {} : { 'Content-Type': 'application/json' };
    return fetch(this.url + path, { method, headers: { ...json, ...headers }, body: JSON.stringify(body) });
  }

  /** The status that a token gets. */
  async statusFor(token: string, method: string, path: string, body?: unknown): Promise<number> {
    const response = await this.send(method, path, { Authorization: `Bearer ${token}` }, body);
    await response.arrayBuffer();
    return response.status;
  }

  report(token: string, report: object = { cpu_pct: 1 }): Promise<number> {
    return this.statusFor(token, 'POST', '/v1/reports', report);
  }

  /** The headers of a new session. */
  async logIn(login: Login = OWNER): Promise<{ Cookie: string; 'X-CSRF-Token': string }> {
    const response = await this.send('POST', '/v1/session', {}, login);
    expect(response.status).toBe(201);
    const { csrf_token } = (await response.json()) as CurrentSession;
    const cookies = response.headers.getSetCookie().map((cookie) => cookie.split(';')[0]);
    return { Cookie: cookies.join('; '), 'X-CSRF-Token': csrf_token };
  }

  /** A request that must succeed, for test setup. */
  async asOwner<T>(method: string, path: string, body?: unknown): Promise<T> {
    this.ownerHeaders ??= await this.logIn();
    return bodyOf(await this.send(method, path, this.ownerHeaders, body));
  }

  /** The items of a list, as the owner sees them. */
  async list<T>(path: string): Promise<T[]> {
    const { items, next_cursor } = await this.asOwner<Page<T>>(
      'GET',
      `${path}${path.includes('?') ? '&' : '?'}limit=1000`,
    );
    expect(next_cursor, `${path} fits one page`).toBeNull();
    return items;
  }

  /** A request with a token that must succeed. */
  async asToken<T>(token: string, method: string, path: string, body?: unknown): Promise<T> {
    return bodyOf(await this.send(method, path, { Authorization: `Bearer ${token}` }, body));
  }

  /** Full access, unless `scopes` is given. */
  addApiToken(name: string, scopes?: Scope[]): Promise<{ id: string; token: string }> {
    return this.asOwner('POST', '/v1/api-tokens', { name, scopes: scopes ?? ['*'] });
  }

  addHost(name: string, labels: Labels = {}): Promise<CreatedHost> {
    return this.asOwner('POST', '/v1/hosts', { name, labels });
  }

  /** Adds a host that has reported once. */
  async addOnlineHost(name: string, report?: object, labels?: Labels): Promise<CreatedHost> {
    const created = await this.addHost(name, labels);
    expect(await this.report(created.token, report)).toBe(204);
    return created;
  }

  async addUser(username: string, role: Role): Promise<Login> {
    const login = { username, password: `the password of ${username}` };
    await this.asOwner('POST', '/v1/users', { ...login, role });
    return login;
  }
}

export async function startHub(options: HubOptions = {}): Promise<Hub> {
  const hub = new Hub(options);
  await hub.start();
  return hub;
}

export function startAgent(hubUrl: string, token: string, env: Record<string, string> = {}): Program {
  return run(built('fleetward-agent'), ['run'], {
    FLEETWARD_HUB_URL: hubUrl,
    FLEETWARD_TOKEN: token,
    FLEETWARD_STATE_DIR: temporaryFolder(),
    FLEETWARD_INTERVAL: '1s',
    ...env,
  });
}
