import react from '@vitejs/plugin-react';
import { defineConfig } from 'vitest/config';

const hub = process.env.FLEETWARD_HUB_URL ?? 'http://127.0.0.1:8090';

export default defineConfig({
  // Relative, because the hub may be published under any path: it rewrites <base>.
  base: './',
  plugins: [react()],
  server: { proxy: { '^/v1/': { target: hub, ws: true } } },
  test: {
    projects: [
      { test: { name: 'unit', include: ['src/**/*.test.ts'] } },
      {
        test: {
          name: 'e2e',
          include: ['e2e/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 120_000,
          hookTimeout: 60_000,
          expect: { poll: { timeout: 20_000, interval: 100 } },
        },
      },
    ],
  },
});
