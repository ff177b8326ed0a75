/** Makes every request to the hub. The CSRF token lives here, in memory, and nowhere else. */
import { hubUrl } from '../paths';
import { ApiError, errorFrom, hasStatus } from './errors';
import type { Envelope, SessionInfo } from './types';

export type Params = Record<string, string | number | boolean | null | undefined>;

interface Options {
  body?: unknown;
  /** A popout token. It is sent instead of the cookie. */
  token?: string;
  signal?: AbortSignal;
}

let session: SessionInfo | null = null;
let sessionMayHaveChanged = (): void => undefined;
let reauthenticate: (() => Promise<void>) | undefined;

/** Registers how to have the user re-authenticate. It rejects if they do not. */
export function onReauthRequired(ask: () => Promise<void>): void {
  reauthenticate = ask;
}

/** Registers what to do when an answer suggests that the session has ended or changed. */
export function onSessionMayHaveChanged(listener: () => void): void {
  sessionMayHaveChanged = listener;
}

/** Adds to a path's query string, leaving out what is unset or blank. */
export function withParams(path: string, params: Params): string {
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(params)) {
    if (value != null && value !== '') query.set(key, String(value));
  }
  const text = query.toString();
  return text ? `${path}${path.includes('?') ? '&' : '?'}${text}` : path;
}

async function exchange(method: string, path: string, { body, token, signal }: Options): Promise<string> {
  const headers = new Headers();
  if (token !== undefined) headers.set('Authorization', `Bearer ${token}`);
  const content = body instanceof FormData ? body : JSON.stringify(body);
  if (typeof content === 'string') headers.set('Content-Type', 'application/json');
  if (method !== 'GET' && session) headers.set('X-CSRF-Token', session.csrfToken);
  const credentials = token === undefined ? 'same-origin' : 'omit';
  const init = { method, headers, signal, credentials, cache: 'no-store', body: content } as const;
  const response = await fetch(hubUrl(path), init).catch(() => {
    throw new ApiError(0, 'The hub cannot be reached.');
  });
  const text = await response.text();
  if (!response.ok) throw errorFrom(response.status, text);
  return text;
}

/** Who is signed in, or null. */
export async function loadSession(): Promise<SessionInfo | null> {
  try {
    session = (JSON.parse(await exchange('GET', '/api/admin/auth/me', {})) as Envelope<SessionInfo>).data;
  } catch (error) {
    if (!hasStatus(error, 401)) throw error;
    session = null;
  }
  return session;
}

/** Gives a check for whether the present user has logged in again since. It also picks up the new CSRF token. */
export function watchForNewSession(): () => Promise<boolean> {
  const before = session;
  return async () => {
    const after = before && (await loadSession());
    if (!before || !after) return false;
    if (after.user.id !== before.user.id) sessionMayHaveChanged();
    return after.user.id === before.user.id && after.csrfToken !== before.csrfToken;
  };
}

function needsReauth(error: unknown): boolean {
  return error instanceof ApiError && error.code === 'REAUTH_REQUIRED';
}

async function exchangeInSession(method: string, path: string, options: Options): Promise<string> {
  const hasNewSession = watchForNewSession();
  try {
    return await exchange(method, path, options);
  } catch (error) {
    const isDeniedChange = method !== 'GET' && hasStatus(error, 403) && !needsReauth(error);
    // Another tab may have signed in again, which replaces the CSRF token that this tab holds.
    if (isDeniedChange && (await hasNewSession())) return exchange(method, path, options);
    if (isDeniedChange || hasStatus(error, 401)) sessionMayHaveChanged();
    throw error;
  }
}

export async function requestText(method: string, path: string, options: Options = {}): Promise<string> {
  try {
    return await exchangeInSession(method, path, options);
  } catch (error) {
    if (!needsReauth(error) || !reauthenticate) throw error;
    await reauthenticate();
    return exchangeInSession(method, path, options);
  }
}

async function request<T>(method: string, path: string, options?: Options): Promise<T> {
  const text = await requestText(method, path, options);
  return (text ? JSON.parse(text) : undefined) as T;
}

export const api = {
  get: <T>(path: string, options?: Options): Promise<T> => request('GET', path, options),
  post: <T = undefined>(path: string, body?: unknown): Promise<T> => request('POST', path, { body }),
  put: <T = undefined>(path: string, body: unknown): Promise<T> => request('PUT', path, { body }),
  patch: <T = undefined>(path: string, body: unknown): Promise<T> => request('PATCH', path, { body }),
  delete: <T = undefined>(path: string): Promise<T> => request('DELETE', path),
};

export function openSocket(path: string, token?: string): WebSocket {
  const url = hubUrl(withParams(path, { token }));
  return new WebSocket(url.href.replace(/^http/, 'ws'));
}
