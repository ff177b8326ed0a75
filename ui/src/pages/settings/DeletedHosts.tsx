/** Deleted hosts, which a shared or API token cannot re-create until they are unblocked. */
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { BlockedHost } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Dialog, openDialog } from '../../components/Dialog';
import { act } from '../../components/Form';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';
import { EraseHistoryButton } from '../../hosts/deletion';
import { allows, useSession } from '../../session/session';

function unblock(id: number, name: string): void {
  act(api.post('/v1/hosts/{id}/allow-reenroll', { path: { id } }), `${name} can enroll again.`);
}

const COLUMNS: Column<BlockedHost>[] = [
  { title: 'Name', cell: ({ name }) => <b>{name}</b> },
  { title: 'Deleted', from: 'tablet', cell: (host) => <Ago time={host.deleted_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: ({ id, name }) => (
      <span className="row end">
        <Button small onClick={() => unblock(id, name)}>
          Unblock
        </Button>
        <EraseHistoryButton host={{ id, name }} />
      </span>
    ),
  },
];

function DeletedHostsDialog(): ReactElement {
  const query = useItems('/v1/blocked-hosts');
  return (
    <Dialog
      wide
      title="Deleted hosts"
      description="Agents that use the shared token or an API token cannot re-create these hosts until you unblock them. You can always add them again with “Add host”."
    >
      <Loaded query={query}>
        {(hosts) => (
          <Table
            label="Deleted hosts"
            rows={hosts}
            columns={COLUMNS}
            rowKey={({ id }) => id}
            empty={<Empty title="No blocked hosts" />}
          />
        )}
      </Loaded>
    </Dialog>
  );
}

export function DeletedHostsButton(): ReactNode {
  const { data } = useItems('/v1/blocked-hosts', { enabled: allows(useSession(), 'hosts:manage') });
  return !!data?.length && <Button onClick={() => openDialog(<DeletedHostsDialog />)}>Deleted hosts</Button>;
}
