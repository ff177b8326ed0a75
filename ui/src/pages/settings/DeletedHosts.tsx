/** Deleted hosts, whose names a shared or API token may bring back only when someone allows it. */
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { BlockedHost } from '../../api/types';
import { EraseHistoryButton } from '../../hosts/deletion';
import { Ago } from '../../kit/Ago';
import { Button } from '../../kit/Button';
import type { Column } from '../../kit/columns';
import { Dialog, openDialog } from '../../kit/Dialog';
import { act } from '../../kit/Form';
import { Empty, Loaded } from '../../kit/states';
import { Table } from '../../kit/Table';
import { allows, useSession } from '../../session/session';

const PATH = '/v1/blocked-hosts';

const COLUMNS: Column<BlockedHost>[] = [
  { title: 'Name', cell: ({ name }) => <b>{name}</b> },
  { title: 'Deleted', from: 'tablet', cell: (host) => <Ago time={host.deleted_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: ({ id, name }) => (
      <span className="row end">
        <Button small onClick={() => act(api.post(`/v1/hosts/${id}/allow-reenroll`), `${name} may come back.`)}>
          Allow back
        </Button>
        <EraseHistoryButton host={{ id, name }} />
      </span>
    ),
  },
];

function DeletedHostsDialog(): ReactElement {
  const query = useItems<BlockedHost>(PATH);
  return (
    <Dialog
      wide
      title="Deleted hosts"
      description="An agent with a shared or API token cannot bring these names back until you allow it. Add host always can."
    >
      <Loaded query={query}>
        {(hosts) => (
          <Table
            label="Deleted hosts"
            rows={hosts}
            columns={COLUMNS}
            rowKey={({ id }) => id}
            empty={<Empty title="No name is blocked" />}
          />
        )}
      </Loaded>
    </Dialog>
  );
}

export function DeletedHostsButton(): ReactNode {
  const { data } = useItems<BlockedHost>(PATH, { enabled: allows(useSession(), 'hosts:manage') });
  return !!data?.length && <Button onClick={() => openDialog(<DeletedHostsDialog />)}>Deleted hosts</Button>;
}
