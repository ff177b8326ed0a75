/** The latest commands, of one host or of all, if the user may read them. */
import type { ReactNode } from 'react';
import { useApi } from '../api/queries';
import type { CommandRow } from '../api/types';
import { Ago } from '../components/Ago';
import { Button } from '../components/Button';
import type { Column } from '../components/columns';
import { ListCard } from '../components/ListCard';
import { withHostOnPhones } from '../hosts/hostLink';
import { useDenialReason } from '../session/session';
import { showCommand } from './CommandDialog';
import { CommandStatusIndicator, commandName } from './status';

const NAME: Column<CommandRow> = { title: 'Command', cell: (command) => <b>{commandName(command)}</b> };
const DETAILS: Column<CommandRow>[] = [
  { title: 'Status', cell: (command) => <CommandStatusIndicator command={command} /> },
  { title: 'Requested by', from: 'laptop', cell: ({ requested_by }) => requested_by },
  { title: 'When', from: 'tablet', cell: ({ created_at }) => <Ago time={created_at} /> },
  {
    title: 'Output',
    kind: 'actions',
    cell: (command) => (
      <Button small aria-label={`Show ${commandName(command)}`} onClick={() => showCommand(command.id)}>
        Show
      </Button>
    ),
  },
];
const HOST: Column<CommandRow> = { title: 'Host', from: 'tablet', cell: ({ host_name }) => host_name };

export function RecentCommands({ hostId }: { hostId?: number }): ReactNode {
  const { data } = useApi('/v1/commands', {
    query: { host_id: hostId, limit: 50 },
    enabled: !useDenialReason('commands:run'),
    refetchInterval: 3_000,
  });
  const columns = hostId === undefined ? [withHostOnPhones(NAME), HOST, ...DETAILS] : [NAME, ...DETAILS];
  return <ListCard title="Commands" rows={data?.items} columns={columns} rowKey={({ id }) => id} />;
}
