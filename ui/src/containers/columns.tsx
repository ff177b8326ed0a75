/** The columns that every table of containers has, and the menu that acts on one. */
import { Play, RotateCw, Square } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import { api } from '../api/client';
import type { ContainerRow } from '../api/types';
import { showCommand } from '../commands/CommandDialog';
import type { Column } from '../components/columns';
import { openDialog } from '../components/Dialog';
import { FormDialog } from '../components/Form';
import { Status, type Tone } from '../components/indicators';
import { Menu } from '../components/Menu';
import { bytes, capitalized, percent, whole } from '../text/format';

type Action = ContainerRow['actions'][number];

const ICONS = { start: Play, stop: Square, restart: RotateCw };

function toneOf({ state, health }: ContainerRow): Tone {
  if (health === 'unhealthy' || state === 'dead') return 'bad';
  return state === 'running' ? 'good' : state === 'restarting' ? 'warn' : 'neutral';
}

function stateOf({ state, health }: ContainerRow): string {
  return capitalized((state === 'running' && health) || state);
}

function confirmAction({ id, name, host_id, host_name }: ContainerRow, action: Action): void {
  async function send(): Promise<void> {
    const path = { id: host_id, container: id, action };
    const command = await api.post('/v1/hosts/{id}/containers/{container}/{action}', { path });
    showCommand(command.id);
  }
  openDialog(
    <FormDialog
      title={`${capitalized(action)} ${name}?`}
      description={`The agent on ${host_name} will do this immediately.`}
      submitLabel={capitalized(action)}
      danger={action !== 'start'}
      onSubmit={send}
    />,
  );
}

export function ContainerState({ container }: { container: ContainerRow }): ReactElement {
  if (container.host_status !== 'online') return <Status tone="neutral">Last seen {container.state}</Status>;
  return <Status tone={toneOf(container)}>{stateOf(container)}</Status>;
}

export function ContainerMenu({ container, trigger }: { container: ContainerRow; trigger?: ReactElement }): ReactNode {
  const isUp = ['running', 'paused', 'restarting'].includes(container.state);
  const actions = container.actions.filter((action) => (action === 'start') !== isUp);
  if (actions.length === 0 || container.host_status !== 'online') return null;
  return (
    <Menu
      label={`Actions for ${container.name}`}
      trigger={trigger}
      items={actions.map((action) => ({
        label: capitalized(action),
        icon: ICONS[action],
        needs: 'docker:manage',
        onSelect: () => confirmAction(container, action),
      }))}
    />
  );
}

export const CONTAINER_COLUMNS = {
  name: {
    title: 'Name',
    sortBy: ({ name }) => name,
    // By name, because its id changes each time that it is recreated.
    cell: ({ host_id, id, name }) => (
      <Link href={`/containers/${host_id}/${encodeURIComponent(name || id)}`} className="name-link" title={name}>
        {name}
      </Link>
    ),
  },
  state: {
    title: 'State',
    sortBy: stateOf,
    cell: (container) => <ContainerState container={container} />,
  },
  image: {
    title: 'Image',
    from: 'laptop',
    sortBy: ({ image }) => image,
    cell: ({ image }) => (
      <span className="muted" title={image}>
        {image}
      </span>
    ),
  },
  cpu: { title: 'CPU', kind: 'number', sortBy: ({ cpu_pct }) => cpu_pct, cell: ({ cpu_pct }) => percent(cpu_pct) },
  memory: {
    title: 'Memory',
    kind: 'number',
    sortBy: ({ mem_used_bytes }) => mem_used_bytes,
    cell: ({ mem_used_bytes }) => bytes(mem_used_bytes),
  },
  restarts: {
    title: 'Restarts',
    kind: 'number',
    from: 'tablet',
    sortBy: ({ restart_count }) => restart_count,
    cell: ({ restart_count }) => whole(restart_count),
  },
  menu: {
    title: 'Actions',
    kind: 'actions',
    width: '44px',
    cell: (container) => <ContainerMenu container={container} />,
  },
} satisfies Record<string, Column<ContainerRow>>;
