/** The browser's side of `bench/run page`: opens the Servers page with an empty cache, and prints figures as JSON. */
import { setTimeout as sleep } from 'node:timers/promises';
import { withTab } from './tab';

interface Plan {
  url: string;
  cookie: string;
  lastHost: string;
  watchSeconds: number;
}

/** Runs in the page before its scripts, so it can use nothing from this file. */
async function measure({ lastHost, watchSeconds }: Plan): Promise<Record<string, number | undefined>> {
  const frames: string[] = [];
  window.WebSocket = new Proxy(WebSocket, {
    construct(Socket, [url]: [string]) {
      const socket = new Socket(url);
      socket.addEventListener('message', ({ data }) => frames.push(data));
      return socket;
    },
  });
  const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
  async function painted(isReady: (rows: number) => boolean): Promise<number> {
    do await new Promise(requestAnimationFrame);
    while (!isReady(document.querySelectorAll('[aria-label="Servers"] a[href*="hosts/"]').length));
    // A task that an animation frame queues runs after that frame is drawn.
    await pause(0);
    return performance.now();
  }

  const usableMs = await painted((rows) => rows > 0);
  await pause(1000);
  const [first] = frames.splice(0);
  let longestPauseMs = 0;
  for (let last = performance.now(), end = last + watchSeconds * 1000; last < end; last = performance.now()) {
    await new Promise(requestAnimationFrame);
    longestPauseMs = Math.max(longestPauseMs, performance.now() - last);
  }
  const later = frames.splice(0);
  const total = (numbers: number[]): number => numbers.reduce((sum, number) => sum + number, 0);
  const loaded = ['navigation', 'resource'].flatMap((type) => performance.getEntriesByType(type));

  document.querySelector<HTMLElement>('input[type="search"]')?.focus();
  const typedAt = performance.now();
  document.execCommand('insertText', false, lastHost);
  return {
    usableMs,
    searchMs: (await painted((rows) => rows === 1)) - typedAt,
    filesKilobytes: total(loaded.map((entry) => (entry as PerformanceResourceTiming).transferSize)) / 1000,
    firstFrameKilobytes: first === undefined ? undefined : first.length / 1000,
    hostsASecond: total(later.map((text) => (JSON.parse(text) as { hosts: unknown[] }).hosts.length)) / watchSeconds,
    kilobytesASecond: total(later.map((text) => text.length)) / 1000 / watchSeconds,
    longestPauseMs,
  };
}

const plan = JSON.parse(process.env.FLEETWARD_BENCH_PLAN ?? '') as Plan;
const figures = await withTab(async ({ send, evaluate }) => {
  const [name, value] = plan.cookie.split('=');
  await send('Network.setCookie', { name, value, url: plan.url });
  await send('Page.enable');
  const source = `window.figures = (${measure.toString()})(${JSON.stringify(plan)})`;
  await send('Page.addScriptToEvaluateOnNewDocument', { source });
  // The browser's own start-up goes on for a while, and is not the page's.
  await sleep(5000);
  await send('Page.navigate', { url: plan.url });
  return evaluate('window.figures');
});
console.log(JSON.stringify(figures));
