/** Where a credential was used from. */
import type { ReactElement } from 'react';
import type { Schemas } from '../../api/types';
import { Ago } from '../../components/Ago';
import type { Column } from '../../components/columns';
import { Status } from '../../components/indicators';
import { Card } from '../../components/Page';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';

type Address = Schemas['CredentialAddress'];

const COLUMNS: Column<Address>[] = [
  {
    title: 'Address',
    cell: ({ address, denied }) => (
      <>
        <code>{address}</code>
        <small>
          <Status tone={denied ? 'bad' : 'good'}>{denied ? 'Denied' : 'Accepted'}</Status>
        </small>
      </>
    ),
  },
  { title: 'First used', cell: (use) => <Ago time={use.first_used_at} /> },
  { title: 'Last used', cell: (use) => <Ago time={use.last_used_at} /> },
];

export function Addresses({ addresses }: { addresses: Address[] }): ReactElement {
  return (
    <Card title="Recent addresses">
      <Table label="Recent addresses" rows={addresses} columns={COLUMNS} empty={<Empty title="No recorded use" />} />
    </Card>
  );
}
