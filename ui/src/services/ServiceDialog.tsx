/** All that an agent has declared about one service. */
import type { ReactElement } from 'react';
import { useApi } from '../api/queries';
import type { ServiceDetail, ServiceRow } from '../api/types';
import { Ago } from '../components/Ago';
import type { Column } from '../components/columns';
import { Dialog } from '../components/Dialog';
import { Badge } from '../components/indicators';
import { JsonBlock } from '../components/JsonBlock';
import { Facts } from '../components/Page';
import { Loaded } from '../components/states';
import { Table } from '../components/Table';
import { ServiceStatusIndicator } from './status';

const SETTING_COLUMNS: Column<ServiceDetail['configs'][number]>[] = [
  { title: 'Setting', cell: ({ key, label }) => <b title={key}>{label ?? key}</b> },
  { title: 'Value', cell: ({ sensitive, value_preview }) => (sensitive ? <Badge>Secret</Badge> : value_preview) },
  { title: 'Default', from: 'tablet', cell: ({ default_value }) => default_value },
  { title: 'Source', from: 'tablet', cell: ({ secret_ref, source }) => secret_ref ?? source },
];

export function ServiceDialog({ service: { id, name, description } }: { service: ServiceRow }): ReactElement {
  return (
    <Dialog title={name} description={description} wide>
      <Loaded query={useApi('/v1/services/{id}', { path: { id }, refetchInterval: 5_000 })}>
        {(service) => (
          <>
            <Facts
              facts={[
                ['Status', <ServiceStatusIndicator key="status" service={service} />],
                ['Health', service.health_message],
                ['Host', service.host_name],
                ['Code', service.code],
                ['Version', service.version],
                ['Runtime', service.runtime],
                ['Reported', <Ago key="reported" time={service.reported_at} />],
              ]}
            />
            <Table label="Settings" rows={service.configs} columns={SETTING_COLUMNS} />
            <JsonBlock label="Health details" value={service.health_details} />
            <JsonBlock label="Manifest" value={service.manifest} />
          </>
        )}
      </Loaded>
    </Dialog>
  );
}
