/** What one credential can reach: its routes and its hosts. */
import { Radar } from 'lucide-react';
import type { ReactElement } from 'react';
import { useApi } from '../api/queries';
import type { Schemas } from '../api/types';
import { Button } from '../kit/Button';
import type { Column } from '../kit/columns';
import { Dialog, openDialog } from '../kit/Dialog';
import { Badge } from '../kit/marks';
import { Loaded, Notice } from '../kit/states';
import { Table } from '../kit/Table';
import { count } from '../text/format';

/** The shared token has no record, so the hub gives it this id. */
export const SHARED_TOKEN_ID = '00000000-0000-0000-0000-000000000000';

const COLUMNS: Column<Schemas['ReachedRoute']>[] = [
  { title: 'Route', cell: ({ route, section }) => <code>{section === 'GraphQL' ? `GraphQL ${route}` : route}</code> },
  { title: 'Does', from: 'tablet', cell: ({ summary }) => summary },
];

function ReachDialog({ id, name }: { id: string; name: string }): ReactElement {
  const query = useApi<Schemas['Reach']>(`/api/security/credentials/${id}/reach`);
  return (
    <Dialog title={`Reach of ${name}`} description="What somebody who found it could do right now." wide>
      <Loaded query={query}>
        {({ works, hosts, host_count, routes }) =>
          works ? (
            <>
              <h3>{count(host_count, 'host')}</h3>
              <span className="badges">
                {hosts.map((host) => (
                  <Badge key={host.id}>{host.name}</Badge>
                ))}
                {host_count > hosts.length && `and ${host_count - hosts.length} more`}
              </span>
              <h3>{count(routes.length, 'route')}</h3>
              <Table label="Routes" rows={routes} columns={COLUMNS} />
            </>
          ) : (
            <Notice>Nothing: the hub refuses it.</Notice>
          )
        }
      </Loaded>
    </Dialog>
  );
}

export function ReachButton({ id, name }: { id: string; name: string }): ReactElement {
  return (
    <Button
      small
      variant="quiet"
      icon={Radar}
      needs="owner"
      title="What it can reach"
      aria-label={`Reach of ${name}`}
      onClick={() => openDialog(<ReachDialog id={id} name={name} />)}
    />
  );
}
