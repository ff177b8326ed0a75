/** All that an agent has declared about one service. */
import type { ReactElement } from 'react';
import { useApi } from '../api/queries';
import type { ServiceDetail, ServiceRow } from '../api/types';
import { Ago } from '../kit/Ago';
import type { Column } from '../kit/columns';
import { Dialog } from '../kit/Dialog';
import { JsonBlock } from '../kit/JsonBlock';
import { Badge } from '../kit/marks';
import { Facts } from '../kit/Page';
import { Loaded } from '../kit/states';
import { Table } from '../kit/Table';
import { ServiceStatusMark } from './status';

const SETTING_COLUMNS: Column<ServiceDetail['configs'][number]>[] = [
  { title: 'Setting', cell: ({ key, label }) => <b title={key}>{label ?? key}</b> },
  { title: 'Value', cell: ({ sensitive, value_preview }) => (sensitive ? <Badge>Secret</Badge> : value_preview) },
  { title: 'Default', from: 'tablet', cell: ({ default_value }) => default_value },
  { title: 'From', from: 'tablet', cell: ({ secret_ref, source }) => secret_ref ?? source },
];

export function ServiceDialog({ service: { id, name, description } }: { service: ServiceRow }): ReactElement {
  return (
    <Dialog title={name} description={description} wide>
      <Loaded query={useApi<ServiceDetail>(`/v1/services/${id}`, { refetchInterval: 5_000 })}>
        {(service) => (
          <>
            <Facts
              facts={[
                ['Status', <ServiceStatusMark key="status" service={service} />],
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
