/** Active and scheduled silences. */
import type { ReactNode } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { AlertRule, Silence } from '../../api/types';
import { useHost } from '../../fleet/live';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { act } from '../../components/Form';
import { LabelList } from '../../components/indicators';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { dateTime } from '../../text/format';

const PATH = '/api/alerts/silences';

function Covers({ silence }: { silence: Silence }): ReactNode {
  const host = useHost(silence.host_id ?? 0);
  const rule = useApi<AlertRule[]>('/api/alerts/rules').data?.find(({ id }) => id === silence.rule_id);
  return (
    <>
      <b>{silence.rule_id === null ? 'Every alert' : (rule?.name ?? 'One rule')}</b> on {host?.name}{' '}
      <LabelList labels={silence.selector} none={silence.host_id === null ? 'every host' : ''} />
      <small>{[silence.comment, silence.created_by && `by ${silence.created_by}`].filter(Boolean).join(' · ')}</small>
    </>
  );
}

const COLUMNS: Column<Silence>[] = [
  { title: 'Applies to', cell: (silence) => <Covers silence={silence} /> },
  { title: 'From', from: 'tablet', cell: (silence) => dateTime(silence.starts_at) },
  { title: 'Until', cell: (silence) => dateTime(silence.ends_at) },
  {
    title: 'Actions',
    kind: 'actions',
    cell: ({ id }) => (
      <Button small needs="monitoring:write" onClick={() => act(api.delete(`${PATH}/${id}`), 'Ended the silence.')}>
        End
      </Button>
    ),
  },
];

export function Silences(): ReactNode {
  const empty = (
    <Empty title="No silences">A silence mutes notifications, for example during planned maintenance.</Empty>
  );
  return (
    <Loaded query={useApi<Silence[]>(PATH, { refetchInterval: 30_000 })}>
      {(silences) => <Table label="Silences" rows={silences} columns={COLUMNS} rowKey={({ id }) => id} empty={empty} />}
    </Loaded>
  );
}
