/** Settings: notification channels. */
import { Pause, Pencil, Play, Plus, Trash2 } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Channel } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { openDialog } from '../../components/Dialog';
import { act, confirmChange } from '../../components/Form';
import { Badge, LabelList, Status } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Page } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { count } from '../../text/format';
import { ChannelDialog, useChannelKinds } from './ChannelDialog';
import { RoutingSummary } from './routing/RoutingSummary';

const needs = 'settings:write';

function Actions({ channel }: { channel: Channel }): ReactElement {
  const { name, enabled } = channel;
  const path = { id: channel.id };
  const [testing, setTesting] = useState(false);
  function test(): void {
    if (testing) return;
    setTesting(true);
    act(
      api.post('/v1/channels/{id}/test', { path }).finally(() => setTesting(false)),
      `Sent a test notification to ${name}.`,
    );
  }
  const toggle = (): void => act(api.patch('/v1/channels/{id}', { path, body: { enabled: !enabled } }));
  const remove = (): void =>
    confirmChange({
      title: `Delete ${name}?`,
      description: 'Its queued notifications are discarded.',
      submitLabel: 'Delete channel',
      done: `Deleted ${name}.`,
      onSubmit: () => api.delete('/v1/channels/{id}', { path }),
    });
  return (
    <>
      <Button small needs={needs} aria-label={`Test ${name}`} aria-disabled={testing} onClick={test}>
        Test
      </Button>{' '}
      <Menu
        label={`Actions for ${name}`}
        items={[
          { label: 'Edit', icon: Pencil, needs, onSelect: () => openDialog(<ChannelDialog channel={channel} />) },
          { label: enabled ? 'Turn off' : 'Turn on', icon: enabled ? Pause : Play, needs, onSelect: toggle },
          { label: 'Delete', icon: Trash2, needs, danger: true, onSelect: remove },
        ]}
      />
    </>
  );
}

function KindLabel({ type }: Pick<Channel, 'type'>): ReactElement {
  return <>{useChannelKinds().data?.find((kind) => kind.type === type)?.label ?? type}</>;
}

const COLUMNS: Column<Channel>[] = [
  {
    title: 'Channel',
    cell: ({ name, type, url, to }) => (
      <>
        <b>{name}</b>
        <small>
          <KindLabel type={type} /> · {to.join(', ') || url}
        </small>
      </>
    ),
  },
  {
    title: 'Receives',
    from: 'tablet',
    cell: (channel) => (
      <>
        <LabelList labels={channel.selector} none={channel.rule_ids.length > 0 ? '' : 'All'} />{' '}
        {channel.min_level === 'critical' && <Badge>Critical only</Badge>}
        <RoutingSummary channel={channel} />
      </>
    ),
  },
  {
    title: 'Status',
    cell: ({ enabled, failure, waiting }) => (
      <>
        <Status tone={!enabled ? 'neutral' : failure ? 'bad' : 'good'}>
          {!enabled ? 'Off' : failure ? 'Failing' : 'On'}
        </Status>
        {failure && <small>{failure}</small>}
        {waiting > 0 && <small>{count(waiting, 'notification')} queued</small>}
      </>
    ),
  },
  { title: 'Actions', kind: 'actions', cell: (channel) => <Actions channel={channel} /> },
];

export function Channels(): ReactElement {
  const query = useItems('/v1/channels', { refetchInterval: 5_000 });
  const empty = (
    <Empty title="No notification channels yet">Add email, a chat or push service, PagerDuty or a webhook.</Empty>
  );
  return (
    <Page
      title="Notification channels"
      description="Where alert notifications are sent. A channel receives every alert unless you limit it by label, level or rule."
      actions={
        <Button variant="primary" icon={Plus} needs={needs} onClick={() => openDialog(<ChannelDialog />)}>
          New channel
        </Button>
      }
    >
      <div className="card">
        <Loaded query={query}>
          {(rows) => <Table label="Channels" rows={rows} columns={COLUMNS} rowKey={({ id }) => id} empty={empty} />}
        </Loaded>
      </div>
    </Page>
  );
}
