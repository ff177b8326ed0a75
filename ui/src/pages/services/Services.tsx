/** Every service that an agent has declared, and the latest commands. */
import type { ReactElement } from 'react';
import { liveListInterval, useItems } from '../../api/queries';
import type { ServiceRow } from '../../api/types';
import { RecentCommands } from '../../commands/RecentCommands';
import type { Column } from '../../components/columns';
import { FilteredTable } from '../../components/FilteredTable';
import { Page } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { hostLinkColumn, withHostOnPhones } from '../../hosts/hostLink';
import { SERVICE_COLUMNS } from '../../services/columns';

const { name, status, ...rest } = SERVICE_COLUMNS;
const COLUMNS: Column<ServiceRow>[] = [
  withHostOnPhones<ServiceRow>(name),
  status,
  hostLinkColumn,
  ...Object.values(rest),
];

const FILTERS: Record<string, (service: ServiceRow) => boolean> = {
  Healthy: ({ status }) => status === 'HEALTHY',
  Unhealthy: ({ status }) => status === 'UNHEALTHY',
  Offline: ({ status }) => status === 'OFFLINE',
};

const textOf = ({ name, code, host_name }: ServiceRow): string => `${name} ${code} ${host_name}`;
const keyOf = ({ id }: ServiceRow): string => id;

export default function Services(): ReactElement {
  return (
    <Page title="Services">
      <Loaded query={useItems('/v1/services', { refetchInterval: liveListInterval })}>
        {(services) => (
          <FilteredTable
            label="Services"
            searchLabel="Search name or host"
            textOf={textOf}
            filters={FILTERS}
            rows={services}
            columns={COLUMNS}
            rowKey={keyOf}
            sortedBy="Name"
            dimmed={({ status }) => status === 'OFFLINE'}
            empty={
              <Empty title="No services yet">
                Define actions in an agent’s config file, or connect a service that uses the Opstage SDK.
              </Empty>
            }
          />
        )}
      </Loaded>
      <RecentCommands />
    </Page>
  );
}
