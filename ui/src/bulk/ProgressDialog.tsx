/** Runs a change on many hosts, and shows how far it is and what failed. Closing it stops the change. */
import { useEffect, useState, type ReactElement } from 'react';
import { refresh } from '../api/queries';
import type { HostRow } from '../api/types';
import { Button } from '../components/Button';
import { closeDialog, Dialog } from '../components/Dialog';
import { SlicedTable } from '../components/SlicedTable';
import { whole } from '../text/format';
import { runForEach, type Progress } from './run';

interface Props {
  title: string;
  hosts: HostRow[];
  change: (host: HostRow) => Promise<unknown>;
}

function summary({ succeeded, failures, state }: Progress<HostRow>, total: number): string {
  const left = total - succeeded - failures.length;
  const parts = [
    `${whole(succeeded)} of ${whole(total)} done.`,
    failures.length > 0 && `${whole(failures.length)} failed.`,
    state === 'throttled' && 'Waiting for the hub’s rate limit…',
    state === 'ended' && left > 0 && `Stopped with ${whole(left)} left.`,
  ];
  return parts.filter(Boolean).join(' ');
}

export function ProgressDialog({ title, hosts, change }: Props): ReactElement {
  const [progress, setProgress] = useState<Progress<HostRow>>({ succeeded: 0, failures: [], state: 'running' });
  const [stopper] = useState(() => new AbortController());
  useEffect(() => {
    void runForEach(hosts, change, stopper.signal, setProgress).then(refresh);
    return () => stopper.abort();
  }, [hosts, change, stopper]);

  const hasEnded = progress.state === 'ended';
  return (
    <Dialog title={title}>
      <progress aria-label="Progress" max={hosts.length} value={progress.succeeded + progress.failures.length} />
      <p role="status" aria-busy={progress.state === 'running'}>
        {summary(progress, hosts.length)}
      </p>
      <SlicedTable
        label="Failures"
        rows={progress.failures}
        pageSize={5}
        columns={[
          { title: 'Host', cell: ({ item }) => <b>{item.name}</b> },
          { title: 'Error', cell: ({ error }) => error },
        ]}
      />
      <div className="form-actions">
        <Button variant={hasEnded ? 'primary' : 'plain'} onClick={hasEnded ? closeDialog : () => stopper.abort()}>
          {hasEnded ? 'Done' : 'Stop'}
        </Button>
      </div>
    </Dialog>
  );
}
