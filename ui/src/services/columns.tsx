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

/** `host` goes where a table of the whole fleet has it. */
export function serviceColumns(...host: Column<ServiceRow>[]): Column<ServiceRow>[] {
  return [
    {
      title: 'Name',
      sortBy: ({ name }) => name,
      cell: (service) => (
        <button type="button" className="opener" title={service.name} onClick={() => showService(service)}>
          {service.name}
        </button>
      ),
    },
    { title: 'Status', sortBy: ({ status }) => status, cell: (service) => <ServiceStatusMark service={service} /> },
    ...host,
    { title: 'Health', from: 'laptop', cell: ({ health_message }) => <span className="muted">{health_message}</span> },
    { title: 'Version', from: 'tablet', sortBy: ({ version }) => version, cell: ({ version }) => version },
    { title: 'Reported', from: 'tablet', cell: ({ reported_at }) => <Ago time={reported_at} /> },
    { title: 'Actions', kind: 'actions', width: '44px', cell: (service) => <ServiceMenu service={service} /> },
  ];
}
