/** The active alerts shown at the top of the Servers, host, check, credential and Security pages. */
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { pollInterval } from '../api/polling';
import { useItems } from '../api/queries';
import type { Alert } from '../api/types';
import { Card } from '../components/Page';
import { count, whole } from '../text/format';
import { AlertTable } from './AlertTable';
import { ALERTS_POLL_MS, needsAttention } from './levels';

const MAX_SHOWN = 4;

export function useActiveAlerts(): UseQueryResult<Alert[]> {
  return useItems('/v1/alerts', {
    refetchInterval: ({ state }) => pollInterval(state.data, ALERTS_POLL_MS),
  });
}

interface Props {
  host?: { id: number };
  checkId?: number;
  credentialId?: string;
  /** Only those that no rule raised. */
  security?: boolean;
}

/** The fleet-wide list omits acknowledged and silenced alerts. */
export function FiringAlerts({ host, checkId, credentialId, security }: Props): ReactNode {
  const { data = [] } = useActiveAlerts();
  const alerts = data.filter((alert) => {
    if (security) return alert.rule_id === null;
    if (credentialId) return alert.credential_id === credentialId;
    if (checkId !== undefined) return alert.check_id === checkId;
    return host ? alert.host_id === host.id : needsAttention(alert);
  });
  if (alerts.length === 0) return null;
  const rest = alerts.length - MAX_SHOWN;
  return (
    <Card
      title={`${count(alerts.length, 'alert')} firing`}
      actions={<Link href="/alerts">{rest > 0 ? `Show ${whole(rest)} more` : 'Show all'}</Link>}
    >
      <div className="brief">
        <AlertTable label="Firing alerts" alerts={alerts.slice(0, MAX_SHOWN)} />
      </div>
    </Card>
  );
}
