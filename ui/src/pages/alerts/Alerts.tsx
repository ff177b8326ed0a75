/** The Alerts page: what fires, what has fired, silences and rules. */
import { BellOff, CheckCheck, Plus } from 'lucide-react';
import { useState, type ReactElement, type ReactNode } from 'react';
import { AlertTable } from '../../alerts/AlertTable';
import { useActiveAlerts } from '../../alerts/FiringAlerts';
import { ALERTS_POLL_MS } from '../../alerts/levels';
import { SilenceDialog } from '../../alerts/SilenceDialog';
import { api, withParams } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Alert } from '../../api/types';
import { Button } from '../../kit/Button';
import { Segmented } from '../../kit/Choice';
import { openDialog } from '../../kit/Dialog';
import { act } from '../../kit/Form';
import { Page } from '../../kit/Page';
import { PageTurner } from '../../kit/Pager';
import { SearchBox } from '../../kit/SearchBox';
import { Empty, Loaded } from '../../kit/states';
import { useParam } from '../../kit/useParam';
import { count, whole } from '../../text/format';
import { searchRows } from '../../text/search';
import { DeliveryNotices } from './DeliveryNotices';
import { RuleDialog } from './RuleDialog';
import { Rules } from './Rules';
import { Silences } from './Silences';

const PAGE_SIZE = 100;
const needs = 'monitoring:write';
const VIEWS = [
  ['active', 'Active'],
  ['history', 'History'],
  ['silences', 'Silences'],
  ['rules', 'Rules'],
] as const;

function Active({ alerts, isSearch }: { alerts: Alert[]; isSearch: boolean }): ReactElement {
  return (
    <>
      <AlertTable
        label="Active alerts"
        alerts={alerts.slice(0, PAGE_SIZE)}
        empty={<Empty title={isSearch ? 'No alert matches' : 'Nothing is firing'} />}
      />
      {alerts.length > PAGE_SIZE && (
        <p className="pager muted">
          The worst {PAGE_SIZE} of {whole(alerts.length)}. Search to find others.
        </p>
      )}
    </>
  );
}

function History(): ReactNode {
  const [page, setPage] = useState(1);
  const path = withParams('/api/alerts/history', { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE + 1 });
  const query = useApi<Alert[]>(path, { keepPrevious: true, refetchInterval: 5 * ALERTS_POLL_MS });
  return (
    <Loaded query={query}>
      {(alerts) => (
        <>
          <AlertTable label="Past alerts" alerts={alerts.slice(0, PAGE_SIZE)} empty={<Empty title="No alerts yet" />} />
          <PageTurner page={page} hasMore={alerts.length > PAGE_SIZE} onTurn={setPage} />
        </>
      )}
    </Loaded>
  );
}

const OTHER_VIEWS = new Map<string, ReactNode>()
  .set('history', <History />)
  .set('silences', <Silences />)
  .set('rules', <Rules />);

export default function Alerts(): ReactElement {
  const [view, setView] = useParam('view', 'active');
  const [search, setSearch] = useParam('q');
  const active = useActiveAlerts();
  const found = searchRows(
    active.data ?? [],
    search,
    ({ node, title, message, level }) => `${node} ${title} ${message} ${level}`,
  );
  const alertIds = found.filter(({ acknowledged }) => !acknowledged).map(({ id }) => id);
  const acknowledgeAll = (): void =>
    act(api.post('/api/alerts/bulk/acknowledge', { alertIds }), `Acknowledged ${count(alertIds.length, 'alert')}.`);

  const other = OTHER_VIEWS.get(view);
  const actions = (
    <>
      <Button icon={BellOff} needs={needs} onClick={() => openDialog(<SilenceDialog />)}>
        New silence
      </Button>
      <Button variant="primary" icon={Plus} needs={needs} onClick={() => openDialog(<RuleDialog />)}>
        New rule
      </Button>
    </>
  );
  return (
    <Page title="Alerts" actions={actions}>
      <DeliveryNotices />
      <div className="toolbar">
        <div className="row">
          <Segmented label="View" value={view} onChange={setView} options={VIEWS} />
          {!other && alertIds.length > 1 && (
            <Button icon={CheckCheck} needs={needs} onClick={acknowledgeAll}>
              Acknowledge {whole(alertIds.length)}
            </Button>
          )}
        </div>
        {!other && <SearchBox label="Search alerts" value={search} onChange={setSearch} />}
      </div>
      <div className="card">
        {other ?? <Loaded query={active}>{() => <Active alerts={found} isSearch={search !== ''} />}</Loaded>}
      </div>
    </Page>
  );
}
