/** Dependencies, by which a dead router gives one notification. */
import { Plus } from 'lucide-react';
import { useState, type ReactElement, type ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { Dependency } from '../../api/types';
import { monitorKind, monitorPath, MonitorPicker, type Monitor } from '../../checks/MonitorPicker';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { closeDialog, openDialog } from '../../components/Dialog';
import { LabelsField } from '../../components/fields';
import { confirmChange, FormDialog, type Values } from '../../components/Form';
import { LabelList } from '../../components/indicators';
import { Empty, Loaded } from '../../components/states';
import { Table } from '../../components/Table';

const needs = 'monitoring:write';
const PURPOSE = 'While a parent such as a router is down, the hosts and checks behind it send no outage notifications.';

function DependencyDialog(): ReactElement {
  const [parent, setParent] = useState<Monitor>();

  async function save(values: Values): Promise<void> {
    if (!parent) throw new Error('Choose the parent from the list.');
    const body = { host_id: parent.host_id, check_id: parent.check_id, selector: values.labels('selector') };
    await api.post('/v1/dependencies', { body });
    closeDialog();
  }

  return (
    <FormDialog title="New dependency" description={PURPOSE} submitLabel="Save dependency" onSubmit={save}>
      {parent ? (
        <div className="row">
          <span className="grow">
            Parent {monitorKind(parent).toLowerCase()}: <b>{parent.name}</b>
          </span>
          <Button small autoFocus onClick={() => setParent(undefined)}>
            Change
          </Button>
        </div>
      ) : (
        <MonitorPicker label="Parent" onPick={setParent} />
      )}
      <LabelsField
        label="Behind it"
        name="selector"
        placeholder="e.g. site=office"
        hint="The hosts and checks that have all of these labels. Leave empty for all others."
      />
    </FormDialog>
  );
}

function remove({ id, parent_name }: Dependency): void {
  confirmChange({
    title: `Delete the dependency on ${parent_name}?`,
    description: 'The notifications that it holds back are sent.',
    submitLabel: 'Delete dependency',
    done: 'Deleted the dependency.',
    onSubmit: () => api.delete('/v1/dependencies/{id}', { path: { id } }),
  });
}

const COLUMNS: Column<Dependency>[] = [
  {
    title: 'Parent',
    cell: (row) => (
      <>
        <b>
          <Link href={monitorPath(row)}>{row.parent_name}</Link>
        </b>
        <small>{monitorKind(row)}</small>
      </>
    ),
  },
  { title: 'Behind it', cell: ({ selector }) => <LabelList labels={selector} none="All other hosts and checks" /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (row) => (
      <Button small needs={needs} onClick={() => remove(row)}>
        Delete
      </Button>
    ),
  },
];

export function Dependencies(): ReactNode {
  const create = (
    <Button icon={Plus} needs={needs} onClick={() => openDialog(<DependencyDialog />)}>
      New dependency
    </Button>
  );
  return (
    <Loaded query={useItems('/v1/dependencies')}>
      {(rows) =>
        rows.length === 0 ? (
          <Empty title="No dependencies" action={create}>
            {PURPOSE}
          </Empty>
        ) : (
          <>
            <div className="card-head toolbar">
              <p className="muted">{PURPOSE}</p>
              {create}
            </div>
            <Table label="Dependencies" rows={rows} columns={COLUMNS} rowKey={({ id }) => id} />
          </>
        )
      }
    </Loaded>
  );
}
