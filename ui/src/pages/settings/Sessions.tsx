/** Open sessions, each of which can be revoked. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { SessionRecord } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { act } from '../../components/Form';
import { Badge } from '../../components/indicators';
import { Card } from '../../components/Page';
import { Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { CredentialLink } from '../../credentials/CredentialLink';
import { deviceName } from '../../text/device';

function Device({ session: { id, user_agent } }: { session: SessionRecord }): ReactElement {
  return (
    <span title={user_agent ?? undefined}>
      <CredentialLink id={id}>{deviceName(user_agent ?? '')}</CredentialLink>
    </span>
  );
}

function revoke(id: string): void {
  act(api.delete('/v1/sessions/{id}', { path: { id } }), 'Revoked the session.');
}

const DEVICE: Column<SessionRecord> = { title: 'Device', cell: (session) => <Device session={session} /> };
const USER: Column<SessionRecord> = {
  title: 'User',
  cell: (session) => (
    <>
      <b>{session.username}</b>
      <small>
        <Device session={session} />
      </small>
    </>
  ),
};
const DETAILS: Column<SessionRecord>[] = [
  { title: 'Signed in', from: 'tablet', cell: (session) => <Ago time={session.created_at} /> },
  { title: 'Last used', cell: (session) => <LastUse time={session.last_used_at} from={session.last_used_from} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: ({ id, current }) =>
      current ? (
        <Badge tone="good">This session</Badge>
      ) : (
        <Button small onClick={() => revoke(id)}>
          Revoke session
        </Button>
      ),
  },
];

export function Sessions({ everyone }: { everyone?: boolean }): ReactElement {
  const query = useItems('/v1/sessions', { query: { all: everyone } });
  return (
    <Card title={everyone ? 'All sessions' : 'Your sessions'}>
      <Loaded query={query}>
        {(sessions) => (
          <Table
            label="Sessions"
            rows={sessions}
            columns={[everyone ? USER : DEVICE, ...DETAILS]}
            rowKey={({ id }) => id}
          />
        )}
      </Loaded>
    </Card>
  );
}
