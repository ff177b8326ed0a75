/** A credential's effective access: the routes and hosts that it can use. */
import { Radar } from 'lucide-react';
import type { ReactElement } from 'react';
import { useApi } from '../api/queries';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import type { Column } from '../components/columns';
import { Dialog, openDialog } from '../components/Dialog';
import { Badge } from '../components/indicators';
import { Loaded, Banner } from '../components/states';
import { Table } from '../components/Table';
import { count } from '../text/format';

/** The shared token has no record, so the hub gives it this id. */
export const SHARED_TOKEN_ID = '00000000-0000-0000-0000-000000000000';

const COLUMNS: Column<Schemas['ReachedRoute']>[] = [
  { title: 'Route', cell: ({ route, section }) => <code>{section === 'GraphQL' ? `GraphQL ${route}` : route}</code> },
  { title: 'Description', from: 'tablet', cell: ({ summary }) => summary },
];

function EffectiveAccessDialog({ id, name }: { id: string; name: string }): ReactElement {
  const query = useApi('/v1/credentials/{id}/reach', { path: { id } });
  return (
    <Dialog
      title={`Effective access of ${name}`}
      description="What anyone who has this credential can do right now."
      wide
    >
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
            <Banner>None. The hub no longer accepts this credential.</Banner>
          )
        }
      </Loaded>
    </Dialog>
  );
}

export function EffectiveAccessButton({ id, name }: { id: string; name: string }): ReactElement {
  return (
    <Button
      small
      variant="quiet"
      icon={Radar}
      needs="owner"
      title="Effective access"
      aria-label={`Effective access of ${name}`}
      onClick={() => openDialog(<EffectiveAccessDialog id={id} name={name} />)}
    />
  );
}
