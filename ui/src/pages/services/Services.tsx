/** Every service that an agent has declared, and the latest commands. */
import type { ReactElement } from 'react';
import { useLiveItems } from '../../api/queries';
import type { ServiceRow } from '../../api/types';
import { RecentCommands } from '../../commands/RecentCommands';
import { hostLinkColumn } from '../../hosts/hostLink';
import { FilteredTable } from '../../kit/FilteredTable';
import { Page } from '../../kit/Page';
import { Empty, Loaded } from '../../kit/states';
import { serviceColumns } from '../../services/columns';

const COLUMNS = serviceColumns(hostLinkColumn);

const FILTERS: Record<string, (service: ServiceRow) => boolean> = {
  Healthy: ({ status }) => status === 'HEALTHY',
  Unhealthy: ({ status }) => status === 'UNHEALTHY',
  Offline: ({ status }) => status === 'OFFLINE',
};

export default function Services(): ReactElement {
  return (
    <Page title="Services">
      <Loaded query={useLiveItems<ServiceRow>('/v1/services')}>
        {(services) => (
          <FilteredTable
            label="Services"
            searchLabel="Search name or host"
            textOf={({ name, code, host_name }) => `${name} ${code} ${host_name}`}
            filters={FILTERS}
            rows={services}
            columns={COLUMNS}
            rowKey={({ id }) => id}
            sortedBy="Name"
            dimmed={({ status }) => status === 'OFFLINE'}
            empty={
              <Empty title="No services yet">
                Give an agent named actions in its config, or point a service that has Opstage’s SDK at this hub.
              </Empty>
            }
          />
        )}
      </Loaded>
      <RecentCommands />
    </Page>
  );
}
