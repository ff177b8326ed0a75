/** The Alerts page: what fires, what has fired, silences and rules. */
import { BellOff, CheckCheck, Plus } from 'lucide-react';
import { useState, type ReactElement, type ReactNode } from 'react';
import { Link } from 'wouter';
import { AlertTable } from '../../alerts/AlertTable';
import { useActiveAlerts } from '../../alerts/FiringAlerts';
import { ALERTS_POLL_MS } from '../../alerts/levels';
import { SilenceDialog } from '../../alerts/SilenceDialog';
import { api, withParams } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Alert, AlertConfig, Channel } from '../../api/types';
import { Button } from '../../kit/Button';
import { Segmented } from '../../kit/Choice';
import { openDialog } from '../../kit/Dialog';
import { act } from '../../kit/Form';
import { Page } from '../../kit/Page';
import { SearchBox } from '../../kit/SearchBox';
import { Empty, Loaded, Notice } from '../../kit/states';
import { useParam } from '../../kit/useParam';
import { allows, useSession } from '../../session/session';
import { count, whole } from '../../text/format';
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

/** Says so when an alert would reach nobody. */
function DeliveryNotices(): ReactNode {
  const session = useSession();
  const config = useApi<AlertConfig>('/api/alerts/config').data;
  const seesChannels = allows(session, 'settings:read') && Object.keys(session.user.selector ?? {}).length === 0;
  const channels = useApi<Channel[]>('/api/settings/channels', { enabled: seesChannels }).data;
  const resume = (): void => act(api.put('/api/alerts/config', { enabled: true, activationState: 'active' }));
  const failing = channels?.filter(({ enabled, failure }) => enabled && failure) ?? [];
  const exceptions = Object.keys(config?.overrides ?? {}).length;
  const toChannels = <Link href="/settings/channels">Open channels</Link>;
  return (
    <>
      {config && (!config.enabled || config.activationState !== 'active') && (
        <Notice
          tone="warn"
          action={
            <Button small needs={needs} onClick={resume}>
              Turn on
            </Button>
          }
        >
          {config.enabled ? 'Notices are paused.' : 'All rules are turned off.'}
        </Notice>
      )}
      {exceptions > 0 && (
        <Notice>The built-in rules have {count(exceptions, 'exception')}, set through /api/alerts/config.</Notice>
      )}
      {channels?.every(({ enabled }) => !enabled) && (
        <Notice action={toChannels}>Alerts show here, but no channel sends them to you yet.</Notice>
      )}
      {failing.map(({ id, name, failure }) => (
        <Notice key={id} tone="warn" action={toChannels}>
          Notices for {name} are waiting: {failure}.
        </Notice>
      ))}
    </>
  );
}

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
  const [offset, setOffset] = useState(0);
  const path = withParams('/api/alerts/history', { offset, limit: PAGE_SIZE + 1 });
  const query = useApi<Alert[]>(path, { keepPrevious: true, refetchInterval: 5 * ALERTS_POLL_MS });
  return (
    <Loaded query={query}>
      {(alerts) => (
        <>
          <AlertTable label="Past alerts" alerts={alerts.slice(0, PAGE_SIZE)} empty={<Empty title="No alerts yet" />} />
          {(offset > 0 || alerts.length > PAGE_SIZE) && (
            <div className="pager">
              <Button small disabled={offset === 0} onClick={() => setOffset(offset - PAGE_SIZE)}>
                Newer
              </Button>
              <Button small disabled={alerts.length <= PAGE_SIZE} onClick={() => setOffset(offset + PAGE_SIZE)}>
                Older
              </Button>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}

export default function Alerts(): ReactElement {
  const [view, setView] = useParam('view', 'active');
  const [search, setSearch] = useParam('q');
  const active = useActiveAlerts();
  const words = search.toLowerCase().split(/\s+/);
  const found = (active.data ?? []).filter(({ node, title, message, level }) =>
    words.every((word) => `${node} ${title} ${message} ${level}`.toLowerCase().includes(word)),
  );
  const alertIds = found.filter(({ acknowledged }) => !acknowledged).map(({ id }) => id);
  const acknowledgeAll = (): void =>
    act(api.post('/api/alerts/bulk/acknowledge', { alertIds }), `Acknowledged ${count(alertIds.length, 'alert')}.`);

  const others: Record<string, ReactNode> = { history: <History />, silences: <Silences />, rules: <Rules /> };
  const other = others[view];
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
