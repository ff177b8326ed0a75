/** Cached reads, keyed by route and parameters. None is repeated while its tab is hidden. */
import { QueryClient, useQuery, type UseQueryOptions, type UseQueryResult } from '@tanstack/react-query';
import { getAny } from './client';
import { hasStatus } from './errors';
import { getAll } from './lists';
import type { Item, ListRoute, OptionsArgument, Params, Result, Route } from './operations';
import { pollInterval } from './polling';

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // A hub on the same machine or LAN is reachable even when the browser believes it is offline.
      networkMode: 'always',
      retry: (failures, error) => failures < 2 && hasStatus(error, 0, 502, 503, 504),
    },
  },
});

type Schedule<T> = Pick<UseQueryOptions<T>, 'enabled' | 'refetchInterval'>;

function useRead<T>(
  key: string[],
  read: (request: object) => Promise<unknown>,
  { path, query, ...schedule }: Schedule<T> & { path?: unknown; query?: unknown } = {},
): UseQueryResult<T> {
  return useQuery<T>({
    ...schedule,
    queryKey: [...key, { path, query }],
    queryFn: ({ signal }) => read({ path, query, signal }) as Promise<T>,
  });
}

export function useApi<R extends Route<'get'>>(
  route: R,
  ...[options]: OptionsArgument<Params<'get', R> & Schedule<Result<'get', R>>>
): UseQueryResult<Result<'get', R>> {
  return useRead([route], (request) => getAny(route, request), options);
}

/** Every item of a paginated list. */
export function useItems<R extends ListRoute>(
  route: R,
  ...[options]: OptionsArgument<Params<'get', R> & Schedule<Item<R>[]>>
): UseQueryResult<Item<R>[]> {
  return useRead([route, 'all'], (request) => getAll<ListRoute>(route, request), options);
}

/** A `refetchInterval` for a list that agents change. */
export function liveListInterval({ state }: { state: { data?: unknown[] } }): number {
  return pollInterval(state.data, 5_000);
}

/** Refetches whatever is on screen. Forms and confirmations call it after each change. */
export function refresh(): Promise<void> {
  return queryClient.invalidateQueries();
}
