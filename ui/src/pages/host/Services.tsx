/** A host's services, and the commands that it was sent. */
import type { ReactElement } from 'react';
import { liveListInterval, useItems } from '../../api/queries';
import type { HostDetail, ServiceRow } from '../../api/types';
import { RecentCommands } from '../../commands/RecentCommands';
import type { Column } from '../../components/columns';
import { ListCard } from '../../components/ListCard';
import { SERVICE_COLUMNS } from '../../services/columns';

const COLUMNS: Column<ServiceRow>[] = Object.values(SERVICE_COLUMNS);

export function HostServices({ host }: { host: HostDetail }): ReactElement {
  const { data } = useItems('/v1/services', { query: { host_id: host.id }, refetchInterval: liveListInterval });
  return (
    <>
      <ListCard title="Services" rows={data} columns={COLUMNS} rowKey={({ id }) => id} />
      <RecentCommands hostId={host.id} />
    </>
  );
}
