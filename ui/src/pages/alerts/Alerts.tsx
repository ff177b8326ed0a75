/** The Alerts page: active alerts, history, silences, rules and dependencies. */
import { BellOff, CheckCheck, Plus } from 'lucide-react';
import { type ReactElement, type ReactNode } from 'react';
import { AlertTable } from '../../alerts/AlertTable';
import { useActiveAlerts } from '../../alerts/FiringAlerts';
import { SilenceDialog } from '../../alerts/SilenceDialog';
import { api } from '../../api/client';
import type { Alert } from '../../api/types';
import { Button } from '../../components/Button';
import { Segmented } from '../../components/Choice';
import { openDialog } from '../../components/Dialog';
import { act } from '../../components/Form';
import { Page } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { SearchBox } from '../../components/SearchBox';
import { Empty, Loaded } from '../../components/states';
import { useParam } from '../../components/useParam';
import { count, whole } from '../../text/format';
import { searchRows } from '../../text/search';
import { DeliveryWarnings } from './DeliveryWarnings';
import { Dependencies } from './Dependencies';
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
  ['dependencies', 'Dependencies'],
] as const;

function Active({ alerts, isSearch }: { alerts: Alert[]; isSearch: boolean }): ReactElement {
  return (
    <>
      <AlertTable
        label="Active alerts"
        alerts={alerts.slice(0, PAGE_SIZE)}
        empty={<Empty title={isSearch ? 'No alert matches' : 'No active alerts'} />}
      />
      {alerts.length > PAGE_SIZE && (
        <p className="pager muted">
          Showing the {PAGE_SIZE} most severe of {whole(alerts.length)}. Search to find others.
        </p>
      )}
    </>
  );
}

function History(): ReactNode {
  return (
    <Pager route="/v1/alerts/history" pageSize={PAGE_SIZE}>
      {(alerts) => <AlertTable label="Past alerts" alerts={alerts} empty={<Empty title="No alerts yet" />} />}
    </Pager>
  );
}

const OTHER_VIEWS = new Map<string, ReactNode>()
  .set('history', <History />)
  .set('silences', <Silences />)
  .set('rules', <Rules />)
  .set('dependencies', <Dependencies />);

export default function Alerts(): ReactElement {
  const [view, setView] = useParam('view', 'active');
  const [search, setSearch] = useParam('q');
  const active = useActiveAlerts();
  const found = searchRows(
    active.data ?? [],
    search,
    ({ host_name, check_name, title, message, level }) =>
      `${host_name ?? check_name ?? ''} ${title} ${message} ${level}`,
  );
  const alertIds = found.filter(({ acknowledged_at }) => !acknowledged_at).map(({ id }) => id);

  function acknowledgeAll(): void {
    const change = api.post('/v1/alerts/bulk', { body: { action: 'acknowledge', ids: alertIds } });
    act(change, `Acknowledged ${count(alertIds.length, 'alert')}.`);
  }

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
      <DeliveryWarnings />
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
