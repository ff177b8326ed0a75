/** Tokens that open nothing, and raise an alert when they are tried. */
import { Plus } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import type { Decoy } from '../../api/types';
import { Ago, LastUse } from '../../components/Ago';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Copyable } from '../../components/Copyable';
import { Dialog, DoneBar, openDialog } from '../../components/Dialog';
import { TextField } from '../../components/fields';
import { confirmChange, FormDialog, type Values } from '../../components/Form';
import { Card } from '../../components/Page';
import { Pager } from '../../components/Pager';
import { Empty } from '../../components/states';
import { Table } from '../../components/Table';
import { usePublicUrl } from '../../session/session';
import { TokenName } from '../../tokens/parts';

function NewDecoyDialog(): ReactElement {
  const hubUrl = usePublicUrl();
  async function create(values: Values): Promise<void> {
    const { name, token } = await api.post('/v1/decoys', { body: { name: values.text('name') } });
    openDialog(
      <Dialog title="Plant this decoy" description={`Put it in ${name}. It is shown only once.`} wide>
        <Copyable label="Decoy" text={`FLEETWARD_HUB_URL=${hubUrl}\nFLEETWARD_API_TOKEN=${token}`} />
        <DoneBar />
      </Dialog>,
    );
  }
  return (
    <FormDialog title="New decoy" submitLabel="Create decoy" onSubmit={create}>
      <TextField
        label="Where it will be planted"
        name="name"
        placeholder="e.g. .env on build-01"
        hint="The alert quotes this. Use one decoy for each place."
        required
      />
    </FormDialog>
  );
}

function remove({ id, name }: Decoy): void {
  confirmChange({
    title: `Delete the decoy in “${name}”?`,
    description: 'Trying it will no longer raise an alert.',
    submitLabel: 'Delete',
    done: 'Deleted the decoy.',
    onSubmit: () => api.delete('/v1/decoys/{id}', { path: { id } }),
  });
}

const COLUMNS: Column<Decoy>[] = [
  { title: 'Planted in', cell: ({ id, name, prefix }) => <TokenName id={id} name={name} prefix={prefix} /> },
  { title: 'Created', from: 'tablet', cell: ({ created_at }) => <Ago time={created_at} /> },
  { title: 'Last tried', cell: (decoy) => <LastUse time={decoy.last_tried_at} from={decoy.last_tried_from} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (decoy) => (
      <Button small aria-label={`Delete ${decoy.name}`} onClick={() => remove(decoy)}>
        Delete
      </Button>
    ),
  },
];

export function Decoys(): ReactElement {
  return (
    <Card
      title="Decoys"
      description="A decoy looks like an API token and opens nothing. Whoever tries one raises a critical alert."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => openDialog(<NewDecoyDialog />)}>
          New decoy
        </Button>
      }
    >
      <Pager route="/v1/decoys" pageSize={50}>
        {(decoys) => (
          <Table
            label="Decoys"
            rows={decoys}
            columns={COLUMNS}
            rowKey={({ id }) => id}
            empty={
              <Empty title="No decoys">Plant one where an intruder would look: a repository, a wiki or a backup.</Empty>
            }
          />
        )}
      </Pager>
    </Card>
  );
}
