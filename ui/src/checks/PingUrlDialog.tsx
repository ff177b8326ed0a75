import type { ReactElement } from 'react';
import { Copyable } from '../components/Copyable';
import { NewTokenDialog } from '../tokens/NewTokenDialog';

const CURL = 'curl -fsS -m 10 --retry 3 -o /dev/null';

/** A heartbeat's new URL. It holds a token, so it lives in this dialog's props and nowhere else. */
export function PingUrlDialog({ name, url }: { name: string; url: string }): ReactElement {
  return (
    <NewTokenDialog title={`Ping URL for ${name}`} label="Ping URL" token={url}>
      <Copyable label="Report success" text={`your-job && ${CURL} ${url}`} />
      <Copyable label="Or report the exit code, to hear of a failure at once" text={`your-job; ${CURL} ${url}/$?`} />
      <Copyable label="Before the job, to measure its run time" text={`${CURL} ${url}/start`} />
    </NewTokenDialog>
  );
}
