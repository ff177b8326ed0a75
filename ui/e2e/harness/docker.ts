/** A Docker engine of the test's own, with one small image. It needs root. */
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { installed, run, temporaryFolder } from './process';

export interface Docker {
  socket: string;
  /** Runs the `docker` program against it. The image is called `tiny`, and holds `/busybox`. */
  ask: (...args: string[]) => string;
}

export async function startDocker(): Promise<Docker> {
  const folder = temporaryFolder();
  const at = (name: string): string => join(folder, name);
  // The engine leaves its network namespace mounted, which would keep the folder from being deleted.
  onTestFinished(() => void spawnSync('umount', [at('exec/netns/default')]));
  writeFileSync(at('daemon.json'), JSON.stringify({ 'deprecated-key-path': at('key') }));
  const socket = `unix://${at('sock')}`;
  const daemon = run(installed('dockerd'), [
    ...['--config-file', at('daemon.json'), '--data-root', at('data'), '--exec-root', at('exec')],
    ...['--pidfile', at('pid'), '-H', socket, '--bridge', 'none'],
    ...['iptables', 'ip6tables', 'ip-forward', 'ip-masq'].map((feature) => `--${feature}=false`),
  ]);
  await expect.poll(daemon.log, { timeout: 60_000 }).toContain('API listen on');
  const ask = (...args: string[]): string =>
    execFileSync(installed('docker'), ['-H', socket, ...args], { encoding: 'utf8' }).trim();
  execFileSync('tar', ['-cf', at('image.tar'), '-C', dirname(installed('busybox')), 'busybox']);
  ask('import', at('image.tar'), 'tiny');
  return { socket, ask };
}
