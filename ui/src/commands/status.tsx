/** A command's kind and state, as display text. */
import type { ReactElement } from 'react';
import type { CommandRow } from '../api/types';
import { Status, type Tone } from '../components/indicators';

const STATUSES: Record<CommandRow['status'], { name: string; tone: Tone }> = {
  PENDING: { name: 'Waiting', tone: 'neutral' },
  RUNNING: { name: 'Running', tone: 'warn' },
  SUCCEEDED: { name: 'Succeeded', tone: 'good' },
  FAILED: { name: 'Failed', tone: 'bad' },
  CANCELLED: { name: 'Cancelled', tone: 'neutral' },
  EXPIRED: { name: 'Expired', tone: 'bad' },
};

const VERBS: Partial<Record<CommandRow['kind'], string>> = {
  CONTAINER_START: 'Start',
  CONTAINER_STOP: 'Stop',
  CONTAINER_RESTART: 'Restart',
  CONTAINER_LOGS: 'View the log of',
};

export function commandName({ kind, action }: CommandRow): string {
  return kind === 'PULSE_STOP' ? 'Stop the Docker agent' : [VERBS[kind], action].filter(Boolean).join(' ');
}

export function CommandStatusIndicator({ command }: { command: CommandRow }): ReactElement {
  const { name, tone } = STATUSES[command.status];
  return <Status tone={tone}>{name}</Status>;
}
