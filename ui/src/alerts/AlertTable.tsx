/** Alerts as a table, with what can be done about each. */
import { BellOff, Check, KeyRound, Undo2, X } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../api/client';
import type { Alert } from '../api/types';
import { Ago } from '../components/Ago';
import type { Column } from '../components/columns';
import { openDialog } from '../components/Dialog';
import { act } from '../components/Form';
import { Badge, Status } from '../components/indicators';
import { Menu } from '../components/Menu';
import { Table } from '../components/Table';
import { ReviewCredentialLink } from '../credentials/CredentialLink';
import { reenroll } from '../hosts/alarms';
import { duration } from '../text/format';
import { LEVELS } from './levels';
import { SilenceDialog } from './SilenceDialog';

const RESOLUTIONS = { recovered: 'Recovered', cleared: 'Cleared', withdrawn: 'No longer monitored' };

function AlertMenu({ alert }: { alert: Alert }): ReactElement {
  const needs = 'monitoring:write';
  const send = (action: 'acknowledge' | 'unacknowledge' | 'clear') => (): void =>
    act(api.post(`/v1/alerts/{id}/${action}`, { path: { id: alert.id } }));
  const host = alert.host_id != null && { id: alert.host_id, name: alert.host_name ?? '' };
  const silence = (): void => openDialog(<SilenceDialog alert={alert} />);
  return (
    <Menu
      label={`Actions for ${alert.check_name ? `${alert.title} for ${alert.check_name}` : [alert.title, alert.host_name].filter(Boolean).join(' on ')}`}
      items={[
        alert.acknowledged_at
          ? { label: 'Unacknowledge', icon: Undo2, needs, onSelect: send('unacknowledge') }
          : { label: 'Acknowledge', icon: Check, needs, onSelect: send('acknowledge') },
        alert.rule_id !== null && { label: 'Silence', icon: BellOff, needs, onSelect: silence },
        { label: alert.rule_id === null ? 'Dismiss' : 'Clear', icon: X, needs, onSelect: send('clear') },
        alert.rule_id === null &&
          host && { label: 'Re-enroll', icon: KeyRound, needs: 'hosts:manage', onSelect: () => reenroll(host) },
      ]}
    />
  );
}

function AlertBadges({ alert }: { alert: Alert }): ReactElement {
  const seconds = alert.ended_at ? (Date.parse(alert.ended_at) - Date.parse(alert.started_at)) / 1000 : null;
  return (
    <span className="badges">
      {alert.ending && (
        <Badge tone={alert.ending === 'recovered' ? 'good' : 'neutral'}>
          {RESOLUTIONS[alert.ending]} after {duration(seconds)}
        </Badge>
      )}
      {alert.acknowledged_at && <Badge>Acknowledged by {alert.acknowledged_by}</Badge>}
      {alert.silenced && <Badge>Silenced</Badge>}
      {alert.held_by && (
        <Badge title="No notification is sent while its parent is down">Held: {alert.held_by} is down</Badge>
      )}
      {alert.awaits_parent && (
        <Badge title="It notifies once its parent is known to be up, or within 10 minutes">
          Held: checking its parent
        </Badge>
      )}
      {alert.rule_id === null && <Badge tone="bad">Security</Badge>}
      <ReviewCredentialLink id={alert.credential_id} />
    </span>
  );
}

const COLUMNS: Column<Alert>[] = [
  {
    title: 'Level',
    width: 'var(--level-width)',
    cell: ({ level, ending }) => <Status tone={ending ? 'neutral' : LEVELS[level].tone}>{LEVELS[level].name}</Status>,
  },
  {
    title: 'Alert',
    cell: (alert) => (
      <div className="alert-text">
        <span>
          <b>{alert.title}</b>
          {alert.host_id !== null && (
            <>
              {' on '}
              <Link href={`/hosts/${alert.host_id}`}>{alert.host_name}</Link>
            </>
          )}
          {alert.check_id !== null && (
            <>
              {' for '}
              <Link href={`/checks/${alert.check_id}`}>{alert.check_name}</Link>
            </>
          )}
        </span>
        <AlertBadges alert={alert} />
        <small>{alert.message}</small>
      </div>
    ),
  },
  { title: 'Started', from: 'tablet', width: '110px', cell: (alert) => <Ago time={alert.started_at} /> },
  { title: 'Actions', kind: 'actions', width: '44px', cell: (alert) => !alert.ending && <AlertMenu alert={alert} /> },
];

export function AlertTable({ label, alerts, empty }: { label: string; alerts: Alert[]; empty?: ReactNode }): ReactNode {
  return (
    <div className="alerts">
      <Table label={label} rows={alerts} columns={COLUMNS} rowKey={(alert) => alert.id} empty={empty} />
    </div>
  );
}
