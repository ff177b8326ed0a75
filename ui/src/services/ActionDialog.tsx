/** Asks the agent for an action's form, shows it, and runs the action. */
import { useQuery } from '@tanstack/react-query';
import type { ReactElement } from 'react';
import { api } from '../api/client';
import type { ServiceAction, ServiceRow } from '../api/types';
import { showCommand } from '../commands/CommandDialog';
import { closeDialog, Dialog } from '../components/Dialog';
import { Checkbox, SelectField, TextField } from '../components/fields';
import { Form } from '../components/Form';
import { JsonBlock } from '../components/JsonBlock';
import { Loaded } from '../components/states';
import { fieldsOf, payloadOf, type SchemaField } from './schema';

/** A control called `elements` or `submit` would hide that property of its form. */
const controlName = (name: string): string => `payload.${name}`;

function Control({ field }: { field: SchemaField }): ReactElement {
  const { kind, label, hint, required, initial, choices, min, max } = field;
  const name = controlName(field.name);
  const common = { name, label, hint, required, defaultValue: initial };
  switch (kind) {
    case 'boolean':
      return <Checkbox name={name} label={label} hint={hint} defaultChecked={initial === 'true'} />;
    case 'choice': {
      const options = choices.map((choice) => [JSON.stringify(choice), String(choice)] as const);
      return <SelectField {...common} options={[['', ''], ...options]} />;
    }
    case 'number':
    case 'integer':
      return <TextField {...common} type="number" step={kind === 'integer' ? 1 : 'any'} min={min} max={max} />;
    case 'json':
      return <TextField {...common} hint={[hint, 'In JSON.'].filter(Boolean).join(' ')} />;
    default:
      return <TextField {...common} type={kind === 'secret' ? 'password' : 'text'} />;
  }
}

export function ActionDialog({ service, action }: { service: ServiceRow; action: ServiceAction }): ReactElement {
  const path = { id: service.id, name: action.name };
  const query = useQuery({
    queryKey: ['action form', path],
    queryFn: () => api.post('/v1/services/{id}/actions/{name}/prepare', { path }),
    // Each read is a command for the agent, so only opening the dialog may cause one.
    staleTime: 'static',
    gcTime: 0,
    retry: false,
  });
  return (
    <Dialog title={`${action.label} on ${service.host_name}`} description={action.description ?? service.name}>
      <Loaded query={query}>
        {(form) => {
          const fields = fieldsOf(form.input_schema, form.initial_payload);
          return (
            <Form
              submitLabel="Run"
              danger={action.danger_level === 'HIGH'}
              onCancel={closeDialog}
              onSubmit={async (values) => {
                const payload = payloadOf(fields, (name) => values.raw(controlName(name)));
                const body = { payload, confirmation: values.checked('sure') };
                const command = await api.post('/v1/services/{id}/actions/{name}', { path, body });
                showCommand(command.id);
              }}
            >
              <JsonBlock label="Current state" value={form.current_state} />
              {fields.map((field) => (
                <Control key={field.name} field={field} />
              ))}
              {action.requires_confirmation && (
                <Checkbox name="sure" required label={`Yes, run this on ${service.host_name}`} />
              )}
            </Form>
          );
        }}
      </Loaded>
    </Dialog>
  );
}
