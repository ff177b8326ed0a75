import type { ReactNode } from 'react';
import { AlertTable } from '../../alerts/AlertTable';
import { useApi } from '../../api/queries';
import { Card } from '../../components/Page';
import { Loaded } from '../../components/states';

const MAX_SHOWN = 10;

/** The check's latest alerts that have ended. The active ones are at the top of the page. */
export function RecentAlerts({ checkId }: { checkId: number }): ReactNode {
  const query = useApi('/v1/alerts/history', {
    query: { check_id: checkId, limit: MAX_SHOWN },
    refetchInterval: 10_000,
  });
  const ended = query.data?.items.filter(({ ended_at }) => ended_at) ?? [];
  if (ended.length === 0 && !query.isLoadingError) return null;
  return (
    <Card title="Recent alerts">
      <Loaded query={query}>{() => <AlertTable label="Recent alerts" alerts={ended} />}</Loaded>
    </Card>
  );
}
