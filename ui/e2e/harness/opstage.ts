/** A simulated service that uses the protocol of Opstage's SDK. */
import { expect } from 'vitest';
import type { CreatedHost } from '../../src/api/types';
import type { Hub } from './hub';

/** Responds to the service's next command, and returns that command's payload. */
export type Respond = (data: object, message?: string) => Promise<unknown>;

export async function declareServices(hub: Hub, { id, token }: CreatedHost, services: object[]): Promise<Respond> {
  const call = async (method: string, path: string, body?: object): Promise<unknown> => {
    const headers = { Authorization: `Bearer ${token}` };
    const response = await hub.send(method, `/api/agents/${id}/${path}`, headers, body);
    expect(response.status, await response.clone().text()).toBe(200);
    return response.json();
  };
  await call('POST', 'services/report', { services });
  return async (data, message) => {
    const [command] = ((await call('GET', 'commands?wait=30')) as { data: { id: string; payload: object }[] }).data;
    await call('POST', `commands/${command?.id}/result`, { success: true, data, message });
    return command?.payload;
  };
}
