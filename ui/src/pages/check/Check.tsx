/** One check: its state, then the sections below. */
import type { ReactElement } from 'react';
import { useParams } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { hasStatus } from '../../api/errors';
import { useApi } from '../../api/queries';
import type { CheckDetail } from '../../api/types';
import { CheckMenu } from '../../checks/CheckMenu';
import { CheckStatus } from '../../checks/CheckStatus';
import { CHECK_TYPES, targetOf } from '../../checks/words';
import { Ago } from '../../components/Ago';
import { ActionsButton, NoSuchPage } from '../../components/detail';
import { LabelList } from '../../components/indicators';
import { Page } from '../../components/Page';
import { Banner, Loaded } from '../../components/states';
import { HistoryCharts } from '../../history/HistoryCharts';
import { heartbeatCharts, probeCharts, usualRange } from './charts';
import { Details } from './Details';
import { Places } from './Places';
import { Problems } from './Problems';
import { RecentAlerts } from './RecentAlerts';
import { UptimeDays, UptimeTiles } from './Uptime';

const POLL_MS = 3_000;
const RUN_TIME_HINT = 'To chart its run time, a job requests its ping URL with /start before it begins.';

function Summary({ check }: { check: CheckDetail }): ReactElement {
  const [done, never] = check.type === 'heartbeat' ? ['last ping ', 'no ping yet'] : ['checked ', 'no result yet'];
  return (
    <div className="separated">
      <span>{CHECK_TYPES[check.type]}</span>
      <span>{targetOf(check)}</span>
      {check.enabled && (
        <span>
          {check.checked_at && done}
          <Ago time={check.checked_at} never={never} />
        </span>
      )}
    </div>
  );
}

export default function Check(): ReactElement {
  const id = Number(useParams().id);
  const query = useApi('/v1/checks/{id}', { path: { id }, refetchInterval: POLL_MS });
  if (hasStatus(query.error, 400, 404)) {
    return <NoSuchPage what="check" list="Checks" href="/checks" />;
  }
  return (
    <Loaded query={query}>
      {(check) => (
        <Page
          title={check.name}
          badges={
            <>
              <CheckStatus check={check} />
              <LabelList labels={check.labels} />
            </>
          }
          description={<Summary check={check} />}
          actions={<CheckMenu check={check} trigger={<ActionsButton />} />}
        >
          {query.isRefetchError && <Banner tone="warn">This state is not current. {query.error.message}</Banner>}
          <Problems check={check} />
          <FiringAlerts checkId={id} />
          <UptimeTiles check={check} />
          <UptimeDays days={check.days} />
          <Places places={check.places} />
          <HistoryCharts
            kind="check"
            subject={check}
            chartsOf={check.type === 'heartbeat' ? heartbeatCharts : probeCharts}
            usualRange={usualRange(check)}
            emptyHint={check.type === 'heartbeat' ? RUN_TIME_HINT : undefined}
          />
          <Details check={check} />
          <RecentAlerts checkId={id} />
        </Page>
      )}
    </Loaded>
  );
}
