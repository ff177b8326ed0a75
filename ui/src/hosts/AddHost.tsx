/** The Add host dialog, with a tab for each enrollment method. */
import { Plus } from 'lucide-react';
import type { ComponentProps, ReactElement } from 'react';
import { api } from '../api/client';
import { Button } from '../components/Button';
import { Tabs, type Tab } from '../components/Choice';
import { closeDialog, Dialog, openDialog } from '../components/Dialog';
import { LabelsField } from '../components/fields';
import { Form } from '../components/Form';
import { HostNameField, HostTokenDialog } from './HostToken';
import { NixFleetSetup } from './NixFleetSetup';
import { PulseForm } from './PulseForm';
import { RegistrationForm } from './RegistrationForm';

function OneHostForm({ setup }: Pick<ComponentProps<typeof HostTokenDialog>, 'setup'>): ReactElement {
  return (
    <Form
      submitLabel="Add host"
      onCancel={closeDialog}
      onSubmit={async (values) => {
        const body = { name: values.text('name'), labels: values.labels('labels') };
        const { token, ...host } = await api.post('/v1/hosts', { body });
        openDialog(<HostTokenDialog setup={setup} host={host} token={token} />);
      }}
    >
      <p className="muted">The host gets its own token, which can only send that host’s reports.</p>
      <HostNameField />
      <LabelsField hint="Optional. Use labels to search, and to limit which hosts a user or token can see." />
    </Form>
  );
}

const METHODS: Tab[] = [
  { id: 'one', title: 'One host', content: <OneHostForm /> },
  { id: 'many', title: 'Many hosts', content: <RegistrationForm uses={10} /> },
  { id: 'pulse', title: 'Pulse', content: <PulseForm /> },
  { id: 'nixfleet', title: 'NixFleet', content: <OneHostForm setup={NixFleetSetup} /> },
];

export function AddHostButton({ children = 'Add host' }: { children?: string }): ReactElement {
  const dialog = (
    <Dialog title="Add host">
      <Tabs label="Ways to add a host" tabs={METHODS} />
    </Dialog>
  );
  return (
    <Button variant="primary" icon={Plus} needs="hosts:manage" onClick={() => openDialog(dialog)}>
      {children}
    </Button>
  );
}
