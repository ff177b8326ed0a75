/** What is wrong with the hub itself, above every page. */
import type { ReactNode } from 'react';
import { hasStatus, messageOf } from '../api/errors';
import { useApi } from '../api/queries';
import { Banner } from '../components/states';

const REFRESH_MS = 5000;

export function HubProblems(): ReactNode {
  const { data, error } = useApi('/v1/hub/problems', { refetchInterval: REFRESH_MS });
  // Without its database the hub cannot check a session, but its 503 response names the cause.
  if (hasStatus(error, 503)) return <Banner tone="bad">{messageOf(error)}</Banner>;
  return data?.items.map(({ check, level, message }) => (
    <Banner key={check} tone={level === 'critical' ? 'bad' : 'warn'}>
      {message}
    </Banner>
  ));
}
