/** Keeps the fleet live: over a WebSocket, with polling as the fallback. */
import { api, openSocket } from '../api/client';
import { hasStatus } from '../api/errors';
import type { FleetUpdate, HostRow } from '../api/types';
import { setHubTime } from './clock';
import { merge } from './merge';

export type Connection = 'connecting' | 'streaming' | 'polling' | 'lost' | 'denied';

export interface Fleet {
  connection: Connection;
  /** False until the first response. */
  loaded: boolean;
  /** Sorted by name. */
  hosts: HostRow[];
}

export const NO_FLEET: Fleet = { connection: 'connecting', loaded: false, hosts: [] };

const POLL_MS = 2_000;
const POLL_TIMEOUT_MS = 20_000;
const POLL_WHEN_DENIED_MS = 15_000;
/** A quiet fleet and a dead socket look alike, so after this long a poll tells them apart. */
const IDLE_TIMEOUT_MS = 15_000;
const SOCKET_RETRY_MS = 30_000;
const CREDENTIAL_CHANGED = 4401;

interface Listeners {
  onChange: (fleet: Fleet) => void;
  onCredentialChanged?: () => void;
}

/** Follows the fleet with the cookie, or with a popout token, until the returned function is called. */
export function followFleet({ onChange, onCredentialChanged }: Listeners, token?: string): () => void {
  let fleet = NO_FLEET;
  let cursor: FleetUpdate['cursor'] | undefined;
  let socket: WebSocket | undefined;
  let streaming = false;
  let nextSocketAt = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Increases with every frame, poll and stop, so that a slow poll cannot overwrite newer data. */
  let generation = 0;

  function publish(next: Fleet): void {
    if (next.hosts === fleet.hosts && next.connection === fleet.connection) return;
    fleet = next;
    onChange(fleet);
  }

  function accept(update: FleetUpdate): void {
    cursor = update.cursor;
    setHubTime(update.now);
    publish({ connection: streaming ? 'streaming' : 'polling', loaded: true, hosts: merge(fleet.hosts, update) });
    pollAfter(streaming ? IDLE_TIMEOUT_MS : POLL_MS);
  }

  function pollAfter(delay: number): void {
    generation++;
    clearTimeout(timer);
    timer = setTimeout(poll, delay);
  }

  function dropSocket(): void {
    if (socket) socket.onmessage = socket.onclose = null;
    socket?.close();
    socket = undefined;
    streaming = false;
  }

  function connect(): void {
    dropSocket();
    nextSocketAt = Date.now() + SOCKET_RETRY_MS;
    socket = openSocket('/v1/stream', token);
    socket.onmessage = (event: MessageEvent<string>) => {
      streaming = true;
      accept(JSON.parse(event.data) as FleetUpdate);
    };
    socket.onclose = ({ code }) => {
      if (streaming) nextSocketAt = 0;
      dropSocket();
      if (code === CREDENTIAL_CHANGED) {
        cursor = undefined;
        onCredentialChanged?.();
      }
      pollAfter(0);
    };
  }

  async function poll(): Promise<void> {
    const startedIn = generation;
    try {
      const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
      const update = await api.get('/v1/fleet', { query: { cursor }, token, signal });
      if (generation !== startedIn) return;
      if (streaming && update.hosts.length > 0) dropSocket();
      accept(update);
      if (!streaming && Date.now() >= nextSocketAt) connect();
    } catch (error) {
      if (generation !== startedIn) return;
      dropSocket();
      cursor = undefined;
      nextSocketAt = 0;
      const denied = hasStatus(error, 401, 403);
      publish(denied ? { ...NO_FLEET, connection: 'denied' } : { ...fleet, connection: 'lost' });
      pollAfter(denied ? POLL_WHEN_DENIED_MS : POLL_MS);
    }
  }

  connect();
  pollAfter(POLL_MS);
  return () => {
    generation++;
    clearTimeout(timer);
    dropSocket();
  };
}
