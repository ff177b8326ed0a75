/** The agent's side of a container's log. */
import { expect } from 'vitest';
import type { Page } from '../../src/api/types';
import type { Hub } from './hub';

/** Waits for a viewer. The result sends lines to that viewer, and resolves to the hub's status. */
export async function acceptLogViewer(hub: Hub, token: string): Promise<(text: string) => Promise<number>> {
  const { items } = await hub.asToken<Page<{ id: string; kind: string }>>(
    token,
    'POST',
    '/v1/agent/commands/fetch?wait=20',
    {},
  );
  expect(items.map(({ kind }) => kind)).toEqual(['CONTAINER_LOGS']);
  return (text) => hub.statusFor(token, 'POST', `/v1/agent/commands/${items[0]?.id}/output`, { text });
}
