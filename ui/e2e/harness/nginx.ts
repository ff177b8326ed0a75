/** A real nginx on loopback. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { installed, run, temporaryFolder } from './process';

/** `locations` is the inside of its one `server` block. */
export async function startNginx(port: number, locations: string): Promise<void> {
  const folder = temporaryFolder();
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  const config = `daemon off; master_process off; pid nginx.pid; events {}
    http { access_log off; ${temporaryPaths.join(' ')} server { listen 127.0.0.1:${port}; ${locations} } }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  run(installed('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  await expect.poll(() => fetch(`http://127.0.0.1:${port}/`)).toBeInstanceOf(Response);
}
