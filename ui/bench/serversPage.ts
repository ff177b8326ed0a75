/** The browser's side of `bench/run page`: opens the Servers page with an empty cache, and prints figures as JSON. */
import { chromium, type Page } from 'playwright-core';

interface Plan {
  url: string;
  cookie: string;
  lastHost: string;
  watchSeconds: number;
}

interface Frame {
  bytes: number;
  hosts: number;
}

interface Probed {
  socketFrames: string[];
  /** Resolves with the time at which so many links in the table, or at least one, have been painted. */
  painted: (exactly?: number) => Promise<number>;
  usableAt: Promise<number>;
}

/** Runs in the page before its scripts. Watching from outside would copy each frame and slow the page down. */
function probe(): void {
  const probed = window as unknown as Probed;
  probed.socketFrames = [];
  window.WebSocket = new Proxy(WebSocket, {
    construct(Socket, [url]: [string]) {
      const socket = new Socket(url);
      socket.addEventListener('message', ({ data }) => probed.socketFrames.push(data));
      return socket;
    },
  });
  probed.painted = async (exactly) => {
    for (;;) {
      await new Promise(requestAnimationFrame);
      const links = document.querySelectorAll('[aria-label="Servers"] a[href*="hosts/"]').length;
      if (exactly === undefined ? links > 0 : links === exactly) break;
    }
    // A task queued from an animation frame runs after that frame is drawn.
    await new Promise((resolve) => setTimeout(resolve));
    return performance.now();
  };
  probed.usableAt = probed.painted();
}

function longestPause(page: Page, seconds: number): Promise<number> {
  return page.evaluate(async (lastsMs) => {
    let [last, longest] = [performance.now(), 0];
    for (const end = last + lastsMs; last < end; ) {
      await new Promise(requestAnimationFrame);
      [last, longest] = [performance.now(), Math.max(longest, performance.now() - last)];
    }
    return longest;
  }, seconds * 1000);
}

function takeFrames(page: Page): Promise<Frame[]> {
  return page.evaluate(() =>
    (window as unknown as Probed).socketFrames
      .splice(0)
      .map((text) => ({ bytes: text.length, hosts: (JSON.parse(text) as { hosts: unknown[] }).hosts.length })),
  );
}

async function measure(page: Page, plan: Plan): Promise<Record<string, number | undefined>> {
  await page.addInitScript(probe);
  await page.goto(plan.url, { waitUntil: 'commit' });
  const usableMs = await page.evaluate(() => (window as unknown as Probed).usableAt);

  await page.waitForTimeout(1000);
  const [first] = await takeFrames(page);
  const longestPauseMs = await longestPause(page, plan.watchSeconds);
  const later = await takeFrames(page);
  const aSecond = (key: keyof Frame): number => later.reduce((sum, frame) => sum + frame[key], 0) / plan.watchSeconds;

  const fileBytes = await page.evaluate(() => {
    const loaded = ['navigation', 'resource'].flatMap((type) => performance.getEntriesByType(type));
    return (loaded as PerformanceResourceTiming[]).reduce((sum, entry) => sum + entry.transferSize, 0);
  });

  await page.getByRole('searchbox').focus();
  const typedAt = await page.evaluate(() => performance.now());
  await page.keyboard.insertText(plan.lastHost);
  const foundAt = await page.evaluate(() => (window as unknown as Probed).painted(1));

  return {
    usableMs,
    searchMs: foundAt - typedAt,
    filesKilobytes: fileBytes / 1000,
    firstFrameKilobytes: first && first.bytes / 1000,
    hostsASecond: aSecond('hosts'),
    kilobytesASecond: aSecond('bytes') / 1000,
    longestPauseMs,
  };
}

const plan = JSON.parse(process.env.FLEETWARD_BENCH_PLAN ?? '') as Plan;
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
  args: ['--disable-gpu', '--disable-quic', '--no-proxy-server'],
});
try {
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 } });
  const [name = '', value = ''] = plan.cookie.split('=');
  await context.addCookies([{ name, value, url: plan.url }]);
  const page = await context.newPage();
  // The browser's own start-up goes on for a while, and is not the page's.
  await page.waitForTimeout(3000);
  console.log(JSON.stringify(await measure(page, plan)));
} finally {
  await browser.close();
}
