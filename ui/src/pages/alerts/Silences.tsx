/** Active and scheduled silences. */
import type { ReactNode } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Silence } from '../../api/types';
import { useChecks } from '../../checks/useChecks';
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
  const hasCheck = silence.check_id !== null;
  const check = useChecks({ enabled: hasCheck }).data?.find(({ id }) => id === silence.check_id);
  const everything = silence.host_id === null && !hasCheck ? 'every host and check' : '';
  return (
    <>
      <b>{silence.rule_id === null ? 'Every alert' : (rule?.name ?? 'One rule')}</b>{' '}
      {hasCheck ? `for ${check?.name ?? 'one check'}` : `on ${host?.name ?? ''}`}{' '}
      <LabelList labels={silence.selector} none={everything} />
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
