/** Every service that an agent has declared, and the latest commands. */
import type { ReactElement } from 'react';
import type { ServiceRow } from '../../api/types';
import { RecentCommands } from '../../commands/RecentCommands';
import type { Column } from '../../components/columns';
import { Page } from '../../components/Page';
import { PagedTable } from '../../components/PagedTable';
import { Empty } from '../../components/states';
import { hostLinkColumn, withHostOnPhones } from '../../hosts/hostLink';
import { SERVICE_COLUMNS } from '../../services/columns';
import type { CsvFields } from '../../text/csv';

const { name, status, ...rest } = SERVICE_COLUMNS;
const COLUMNS: Column<ServiceRow>[] = [
  withHostOnPhones<ServiceRow>(name),
  status,
  hostLinkColumn,
  ...Object.values(rest),
];

const SORTS = { Name: 'name', Status: 'status', Host: 'host' } as const;

const CSV: CsvFields<ServiceRow> = {
  name: (service) => service.name,
  code: (service) => service.code,
  host: (service) => service.host_name,
  status: (service) => service.status,
  health: (service) => service.health_message,
  version: (service) => service.version,
  reported_at: (service) => service.reported_at,
};

const keyOf = ({ id }: ServiceRow): string => id;

export default function Services(): ReactElement {
  return (
    <Page title="Services">
      <PagedTable
        route="/v1/services"
        label="Services"
        searchLabel="Search name or host"
        filters={{ Healthy: { status: 'HEALTHY' }, Unhealthy: { status: 'UNHEALTHY' }, Offline: { status: 'OFFLINE' } }}
        sorts={SORTS}
        sortedBy="Name"
        columns={COLUMNS}
        csv={CSV}
        rowKey={keyOf}
        dimmed={({ status }) => status === 'OFFLINE'}
        empty={
          <Empty title="No services yet">
            Define actions in an agent’s config file, or connect a service that uses the Opstage SDK.
          </Empty>
        }
      />
      <RecentCommands />
    </Page>
  );
}
