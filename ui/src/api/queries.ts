/** Cached reads, keyed by path. None is repeated while its tab is hidden. */
import {
  keepPreviousData,
  QueryClient,
  useQuery,
  type UseQueryOptions,
  type UseQueryResult,
} from '@tanstack/react-query';
import { api, withParams } from './client';
import { hasStatus } from './errors';
import { pollInterval } from './polling';
import type { Items, Paged } from './types';

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // A hub on the same machine or LAN is there even when the browser believes it is offline.
      networkMode: 'always',
      retry: (failures, error) => failures < 2 && hasStatus(error, 0, 502, 503, 504),
    },
  },
});

interface ReadOptions<T> extends Pick<UseQueryOptions<T>, 'enabled' | 'refetchInterval'> {
  /** Keep showing the last answer while a new path loads, as when paging or filtering. */
  keepPrevious?: boolean;
}

export function useApi<T>(path: string, { keepPrevious, ...options }: ReadOptions<T> = {}): UseQueryResult<T> {
  return useQuery<T>({
    queryKey: [path],
    queryFn: ({ signal }) => api.get<T>(path, { signal }),
    placeholderData: keepPrevious ? keepPreviousData : undefined,
    ...options,
  });
}

/** Every item of a paged list under `/api/admin`. */
export function useWholeList<T>(path: string, enabled = true): UseQueryResult<T[]> {
  return useQuery({
    queryKey: [path, 'whole'],
    enabled,
    queryFn: async ({ signal }) => {
      const items: T[] = [];
      for (let page = 1; ; page++) {
        const { data, pagination } = await api.get<Paged<T>>(withParams(path, { page, pageSize: 100 }), { signal });
        items.push(...data);
        if (data.length === 0 || items.length >= pagination.total) return items;
      }
    },
  });
}

/** Every item of a paged list under `/v1`. */
export function useItems<T>(path: string, options?: Omit<ReadOptions<T[]>, 'keepPrevious'>): UseQueryResult<T[]> {
  return useQuery<T[]>({
    ...options,
    queryKey: [path, 'whole'],
    queryFn: async ({ signal }) => {
      const items: T[] = [];
      let cursor: Items<T>['next_cursor'] = null;
      do {
        const page: Items<T> = await api.get(withParams(path, { cursor, limit: 1000 }), { signal });
        items.push(...page.items);
        cursor = page.next_cursor;
      } while (cursor);
      return items;
    },
  });
}

/** The same, for a list that agents change. */
export function useLiveItems<T>(path: string): UseQueryResult<T[]> {
  return useItems<T>(path, { refetchInterval: ({ state }) => pollInterval(state.data, 5_000) });
}

/** Reads again whatever is on screen. Forms and confirmations call it after each change. */
export function refresh(): Promise<void> {
  return queryClient.invalidateQueries();
}
