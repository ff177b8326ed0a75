import type { UseQueryResult } from '@tanstack/react-query';
import { liveListInterval, useItems } from '../api/queries';
import type { Check } from '../api/types';

/** Every check, by name. Only a `live` list is polled. */
export function useChecks({ live = false, enabled = true } = {}): UseQueryResult<Check[]> {
  return useItems('/v1/checks', { enabled, refetchInterval: live && liveListInterval });
}
