/** The sending half of NixFleet's socket. Node.js 20 has no WebSocket of its own. */
import { once } from 'node:events';
import { get } from 'node:http';
import type { Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import type { Hub } from './hub';

export async function nixFleetAgent(hub: Hub, token: string): Promise<(type: string, payload: object) => void> {
  const handshake = { Connection: 'Upgrade', Upgrade: 'websocket', 'Sec-WebSocket-Version': 13 };
  const headers = { ...handshake, 'Sec-WebSocket-Key': btoa('sixteen letters!'), Authorization: `Bearer ${token}` };
  const [, socket] = (await once(get(`${hub.url}/ws`, { headers }), 'upgrade')) as [unknown, Socket];
  onTestFinished(() => void socket.destroy());
  // The hub closes a socket that answers no ping.
  socket.on('error', () => undefined);
  return (type, payload) => {
    const text = Buffer.from(JSON.stringify({ type, payload }));
    const length = text.length < 126 ? [0x80 | text.length] : [0x80 | 126, text.length >> 8, text.length & 0xff];
    socket.write(Buffer.concat([Buffer.from([0x81, ...length, 0, 0, 0, 0]), text]));
  };
}
