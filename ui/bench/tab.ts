/** A Chromium tab that nothing watches. Playwright copies every WebSocket frame out of the page, which slows it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';

interface Reply {
  id?: number;
  result?: unknown;
  error?: { message: string };
}

export interface Tab {
  /** A command of the DevTools protocol. */
  send: <T>(method: string, params?: object) => Promise<T>;
  evaluate: <T>(expression: string) => Promise<T>;
}

const FLAGS = [
  ...['--headless', '--disable-gpu', '--disable-quic', '--no-first-run', '--no-proxy-server', '--disable-sync'],
  ...['--disable-background-networking', '--disable-component-update', '--window-size=1440,900'],
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

export async function withTab<T>(work: (tab: Tab) => Promise<T>): Promise<T> {
  const profile = mkdtempSync(join(tmpdir(), 'fleetward-bench-'));
  const chromium = spawn('chromium', [...FLAGS, '--remote-debugging-pipe', `--user-data-dir=${profile}`], {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
  });
  const closed = once(chromium, 'close');
  const waiting: ((reply: Reply) => void)[] = [];
  let unread = '';
  (chromium.stdio[4] as Readable).setEncoding('utf8').on('data', (text: string) => {
    const messages = (unread + text).split('\0');
    unread = messages.pop() ?? '';
    for (const reply of messages.map((message) => JSON.parse(message) as Reply)) waiting[reply.id ?? -1]?.(reply);
  });

  async function send<R>(method: string, params?: object, sessionId?: string): Promise<R> {
    const { result, error } = await new Promise<Reply>((resolve) => {
      const id = waiting.push(resolve) - 1;
      (chromium.stdio[3] as Writable).write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    });
    if (error) throw new Error(`${method}: ${error.message}`);
    return result as R;
  }

  try {
    const target = await send<object>('Target.createTarget', { url: 'about:blank' });
    const { sessionId } = await send<{ sessionId: string }>('Target.attachToTarget', { ...target, flatten: true });
    async function evaluate<R>(expression: string): Promise<R> {
      const params = { expression, awaitPromise: true, returnByValue: true };
      const reply = await send<{ result: { value: R }; exceptionDetails?: object }>(
        'Runtime.evaluate',
        params,
        sessionId,
      );
      if (reply.exceptionDetails) throw new Error(JSON.stringify(reply.exceptionDetails));
      return reply.result.value;
    }
    return await work({ send: (method, params) => send(method, params, sessionId), evaluate });
  } finally {
    chromium.kill();
    await closed;
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  }
}
