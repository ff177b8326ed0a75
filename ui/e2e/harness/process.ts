/** Programs and folders that last as long as one test. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { onTestFailed, onTestFinished } from 'vitest';

export interface Program {
  /** All that it has written so far, to either stream. */
  log: () => string;
  stop: () => Promise<void>;
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'fleetward-e2e-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function installed(name: string): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`${name} is not on PATH. scripts/test installs it.`);
  return path;
}

export function built(name: string): string {
  const path = resolve(process.env.FLEETWARD_BIN_DIR ?? join(import.meta.dirname, '../../../target/debug'), name);
  if (!existsSync(path)) throw new Error(`${path} is missing. Run cargo build, or set FLEETWARD_BIN_DIR.`);
  return path;
}

/** The developer's own settings must not reach it, so it gets only `env` and PATH, and no Docker engine. */
export function run(path: string, args: string[], env: Record<string, string> = {}): Program {
  const child = spawn(path, args, { env: { PATH: process.env.PATH, FLEETWARD_CONTAINER_SOCKETS: 'none', ...env } });
  const exited = once(child, 'close');
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk: Buffer) => (log += chunk.toString()));

  async function stop(): Promise<void> {
    child.kill();
    const force = setTimeout(() => child.kill('SIGKILL'), 5_000);
    await exited;
    clearTimeout(force);
  }

  onTestFinished(stop);
  onTestFailed(() => console.error(`The end of the log of ${path}:\n${log.slice(-2_000)}`));
  return { log: () => log, stop };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
