/** What is wrong with the hub itself, above every page. */
import type { ReactNode } from 'react';
import { hasStatus, messageOf } from '../api/errors';
import { useApi } from '../api/queries';
import type { Schemas } from '../api/types';
import { Notice } from '../kit/states';

const REFRESH_MS = 5000;

export function HubProblems(): ReactNode {
  const { data, error } = useApi<Schemas['HubProblems']>('/v1/hub/problems', { refetchInterval: REFRESH_MS });
  // Without its database the hub cannot check a session, but its refusal names the cause.
  if (hasStatus(error, 503)) return <Notice tone="bad">{messageOf(error)}</Notice>;
  return data?.items.map(({ check, level, message }) => (
    <Notice key={check} tone={level === 'critical' ? 'bad' : 'warn'}>
      {message}
    </Notice>
  ));
}
