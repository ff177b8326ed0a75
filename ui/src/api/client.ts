/** Makes every request to the hub. The CSRF token lives here, in memory, and nowhere else. */
import createClient from 'openapi-fetch';
import { hubUrl, queryString } from '../paths';
import { ApiError, errorFrom, hasStatus } from './errors';
import type { BodyOption, Method, OptionsArgument, Params, Result, Route, V1Paths } from './operations';
import type { CurrentSession } from './types';

export interface TransportOptions {
  /** A popout or API token. It is sent instead of the cookie. */
  token?: string;
  signal?: AbortSignal;
}

type Options<M extends Method, R extends Route<M>> = Params<M, R> & BodyOption<M, R> & TransportOptions;

/** A request whose route and options `api` has already type-checked. */
interface Call extends TransportOptions {
  method: Method;
  route: keyof V1Paths;
  path?: unknown;
  query?: unknown;
  body?: unknown;
  parseAs?: 'text' | 'stream';
}

let session: CurrentSession | null = null;
let sessionMayHaveChanged = (): void => undefined;
let reauthenticate: (() => Promise<void>) | undefined;

/** Registers how to have the user re-authenticate. It rejects if they do not. */
export function onReauthRequired(ask: () => Promise<void>): void {
  reauthenticate = ask;
}

/** Registers what to do when a response suggests that the session has ended or changed. */
export function onSessionMayHaveChanged(listener: () => void): void {
  sessionMayHaveChanged = listener;
}

async function fetchOrThrow(request: Request): Promise<Response> {
  const response = await fetch(request).catch(() => {
    throw new ApiError(0, 'The hub cannot be reached.');
  });
  if (response.ok) return response;
  const error = errorFrom(response.status, await response.text());
  error.retryAfterSeconds = Number(response.headers.get('Retry-After')) || undefined;
  throw error;
}

const client = createClient<V1Paths>({
  baseUrl: hubUrl('/').href,
  cache: 'no-store',
  fetch: fetchOrThrow,
  querySerializer: queryString,
});

/** `client.request` without its per-route types, so that one retry path can serve every route. */
const sendAny = client.request as (method: Method, route: string, init: object) => Promise<{ data?: unknown }>;

async function sendOnce({ method, route, path, query, body, parseAs, token, signal }: Call): Promise<unknown> {
  const headers = {
    Authorization: token === undefined ? undefined : `Bearer ${token}`,
    'X-CSRF-Token': method === 'get' ? undefined : session?.csrf_token,
  };
  const credentials = token === undefined ? 'same-origin' : 'omit';
  const { data } = await sendAny(method, route, {
    params: { path, query },
    body,
    parseAs,
    headers,
    credentials,
    signal,
  });
  return data;
}

/** Who is signed in, or null. */
export async function loadSession(): Promise<CurrentSession | null> {
  try {
    session = (await client.GET('/v1/session')).data ?? null;
  } catch (error) {
    if (!hasStatus(error, 401)) throw error;
    session = null;
  }
  return session;
}

/** Returns a check for whether the current user has signed in again since. It also picks up the new CSRF token. */
export function watchForNewSession(): () => Promise<boolean> {
  const before = session;
  return async () => {
    const after = before && (await loadSession());
    if (!before || !after) return false;
    if (after.user.id !== before.user.id) sessionMayHaveChanged();
    return after.user.id === before.user.id && after.csrf_token !== before.csrf_token;
  };
}

function needsReauth(error: unknown): boolean {
  return error instanceof ApiError && error.code === 'REAUTH_REQUIRED';
}

async function sendInSession(call: Call): Promise<unknown> {
  const hasNewSession = watchForNewSession();
  try {
    return await sendOnce(call);
  } catch (error) {
    const isDeniedChange = call.method !== 'get' && hasStatus(error, 403) && !needsReauth(error);
    // Another tab may have signed in again, which replaces the CSRF token that this tab holds.
    if (isDeniedChange && (await hasNewSession())) return sendOnce(call);
    if (isDeniedChange || hasStatus(error, 401)) sessionMayHaveChanged();
    throw error;
  }
}

async function send(call: Call): Promise<unknown> {
  try {
    return await sendInSession(call);
  } catch (error) {
    if (!needsReauth(error) || !reauthenticate) throw error;
    await reauthenticate();
    return sendInSession(call);
  }
}

function operation<M extends Method>(method: M) {
  return <R extends Route<M>>(route: R, ...[options]: OptionsArgument<Options<M, R>>) =>
    send({ ...options, method, route }) as Promise<Result<M, R>>;
}

/** Each call resolves to the response body, or rejects with an `ApiError`. */
export const api = {
  get: operation('get'),
  post: operation('post'),
  patch: operation('patch'),
  delete: operation('delete'),
};

/** For this folder's generic helpers, whose own signatures check the options against the route. */
export function getAny(route: Route<'get'>, options: object): Promise<unknown> {
  return send({ ...options, method: 'get', route });
}

/** A GET of something other than JSON, such as a CSV export. */
export async function getText<R extends Route<'get'>>(route: R, params: Params<'get', R>): Promise<string> {
  return String((await send({ ...params, method: 'get', route, parseAs: 'text' })) ?? '');
}

/** A POST whose response is read as it arrives. */
export function postForStream<R extends Route<'post'>>(
  route: R,
  options: Options<'post', R>,
): Promise<ReadableStream<Uint8Array>> {
  return send({ ...options, method: 'post', route, parseAs: 'stream' }) as Promise<ReadableStream<Uint8Array>>;
}

/** A POST of a form that has files. */
export async function upload(route: Route<'post'>, form: FormData): Promise<void> {
  await send({ method: 'post', route, body: form });
}

/** For a route that the browser opens by itself, from a link or in a popup. */
export function routeUrl(route: Route<'get'>): string {
  return hubUrl(route).href;
}

export function openSocket(route: Route<'get'>, token?: string): WebSocket {
  const url = new URL(routeUrl(route).replace(/^http/, 'ws'));
  url.search = queryString({ token });
  return new WebSocket(url);
}
