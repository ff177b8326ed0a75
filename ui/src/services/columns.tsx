/** The columns that every table of services has, and the menu that acts on one. */
import { Info, Play, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { api } from '../api/client';
import type { ServiceRow } from '../api/types';
import { Ago } from '../kit/Ago';
import type { Column } from '../kit/columns';
import { openDialog } from '../kit/Dialog';
import { confirmChange } from '../kit/Form';
import { Menu, type MenuItem } from '../kit/Menu';
import { ActionDialog } from './ActionDialog';
import { ServiceDialog } from './ServiceDialog';
import { ServiceStatusMark } from './status';

const showService = (service: ServiceRow): void => openDialog(<ServiceDialog service={service} />);

function ServiceMenu({ service }: { service: ServiceRow }): ReactElement {
  const actions = service.actions.map((action): MenuItem => ({
    label: `${action.label}…`,
    icon: Play,
    needs: 'commands:run',
    danger: action.danger_level === 'HIGH',
    onSelect: () => openDialog(<ActionDialog service={service} action={action} />),
  }));
  const forget = (): void =>
    confirmChange({
      title: `Forget ${service.name}?`,
      description: 'It comes back if its agent declares it again.',
      submitLabel: 'Forget',
      done: `${service.name} is forgotten.`,
      onSubmit: () => api.delete(`/v1/services/${service.id}`),
    });
  return (
    <Menu
      label={`Actions for ${service.name}`}
      items={[
        ...actions,
        { label: 'Details', icon: Info, onSelect: () => showService(service) },
        { label: 'Forget', icon: Trash2, needs: 'hosts:manage', onSelect: forget },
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
    cell: (service) => <ServiceStatusMark service={service} />,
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
