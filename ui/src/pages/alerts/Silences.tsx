/** Active and scheduled silences. */
import type { ReactNode } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Silence } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { act } from '../../components/Form';
import { LabelList } from '../../components/indicators';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { useHost } from '../../fleet/live';
import { dateTime } from '../../text/format';

function end(id: string): void {
  act(api.delete('/v1/silences/{id}', { path: { id } }), 'Ended the silence.');
}

function Covers({ silence }: { silence: Silence }): ReactNode {
  const host = useHost(silence.host_id ?? 0);
  const rule = useItems('/v1/alert-rules').data?.find(({ id }) => id === silence.rule_id);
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
      <Button small needs="monitoring:write" onClick={() => end(id)}>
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
    <Loaded query={useItems('/v1/silences', { refetchInterval: 30_000 })}>
      {(silences) => <Table label="Silences" rows={silences} columns={COLUMNS} rowKey={({ id }) => id} empty={empty} />}
    </Loaded>
  );
}
