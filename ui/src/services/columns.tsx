/** The columns that every table of services has, and the menu that acts on one. */
import { Info, Play, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../api/client';
import type { ServiceRow } from '../api/types';
import { Ago } from '../components/Ago';
import type { Column } from '../components/columns';
import { openDialog } from '../components/Dialog';
import { confirmChange } from '../components/Form';
import { Menu, type MenuItem } from '../components/Menu';
import { ActionDialog } from './ActionDialog';
import { ServiceDialog } from './ServiceDialog';
import { ServiceStatusIndicator } from './status';

const showService = (service: ServiceRow): void => openDialog(<ServiceDialog service={service} />);

function ServiceMenu({ service }: { service: ServiceRow }): ReactElement {
  const actions = service.actions.map((action): MenuItem => ({
    label: `${action.label}…`,
    icon: Play,
    needs: 'commands:run',
    danger: action.danger_level === 'HIGH',
    onSelect: () => openDialog(<ActionDialog service={service} action={action} />),
  }));
  const remove = (): void =>
    confirmChange({
      title: `Remove ${service.name}?`,
      description: 'It reappears if its agent reports it again.',
      submitLabel: 'Remove',
      done: `Removed ${service.name}.`,
      onSubmit: () => api.delete('/v1/services/{id}', { path: { id: service.id } }),
    });
  return (
    <Menu
      label={`Actions for ${service.name}`}
      items={[
        ...actions,
        { label: 'Details', icon: Info, onSelect: () => showService(service) },
        { label: 'Remove', icon: Trash2, needs: 'hosts:manage', onSelect: remove },
      ]}
    />
  );
}

export const SERVICE_COLUMNS = {
  name: {
    title: 'Name',
    sortBy: ({ name }) => name,
    cell: (service) => (
      <button type="button" className="opener" title={service.name} onClick={() => showService(service)}>
        {service.name}
      </button>
    ),
  },
  status: {
    title: 'Status',
    sortBy: ({ status }) => status,
    cell: (service) => <ServiceStatusIndicator service={service} />,
  },
  health: {
    title: 'Health',
    from: 'laptop',
    cell: ({ health_message }) => <span className="muted">{health_message}</span>,
  },
  version: { title: 'Version', from: 'tablet', sortBy: ({ version }) => version, cell: ({ version }) => version },
  reported: { title: 'Reported', from: 'tablet', cell: ({ reported_at }) => <Ago time={reported_at} /> },
  menu: { title: 'Actions', kind: 'actions', width: '44px', cell: (service) => <ServiceMenu service={service} /> },
} satisfies Record<string, Column<ServiceRow>>;
