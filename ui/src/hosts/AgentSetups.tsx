/** The ready set-ups that the hub writes around a new token, a tab each. */
import { useEffect, useState, type ReactElement } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import type { AgentSetups as Setups } from '../api/types';
import { Tabs } from '../kit/Choice';
import { Copyable } from '../kit/Copyable';
import { Checkbox } from '../kit/fields';
import { Loading, Notice } from '../kit/states';
import { usePublicUrl } from '../session/session';

export function AgentSetups({ hostName, token }: { hostName?: string; token: string }): ReactElement {
  const hubUrl = usePublicUrl();
  // Not a cached query: the answer holds the token, which must go when the dialog does.
  const [answer, setAnswer] = useState<Partial<Setups> & { error?: string }>({});
  // Until a person says, the hub guesses.
  const [direct, setDirect] = useState<boolean>();
  useEffect(() => {
    api
      .post<Setups>('/v1/agent-setups', { host_name: hostName, token, hub_url: hubUrl, direct })
      .then(setAnswer, (error: unknown) => setAnswer({ error: messageOf(error) }));
  }, [hostName, token, hubUrl, direct]);

  if (answer.error) return <Notice tone="bad">The set-up could not be written: {answer.error}</Notice>;
  if (!answer.setups) return <Loading />;
  const tabs = answer.setups.map(({ id, title, file_name, content, note, warning }) => ({
    id,
    title,
    content: (
      <>
        {warning && <Notice tone="warn">{warning}</Notice>}
        {note && <p className="muted">{note}</p>}
        <Copyable label={file_name ?? 'Command'} text={content} fileName={file_name} />
      </>
    ),
  }));
  return (
    <>
      {answer.transport_warning && <Notice tone="warn">{answer.transport_warning}</Notice>}
      <Tabs label="Ways to run the agent" tabs={tabs} />
      {answer.can_pin && (
        <Checkbox
          label="Hosts reach the hub’s own port"
          hint="They then use TLS and pin the hub’s key. Turn this off if the address is a reverse proxy’s."
          checked={direct ?? Boolean(answer.hub_pin)}
          onChange={(event) => setDirect(event.target.checked)}
        />
      )}
      {/^(localhost|127\.|\[::1\]|0\.0\.0\.0)/.test(new URL(hubUrl).host) && (
        <small>Only this machine can reach {hubUrl}. For another, put the hub’s network address in its place.</small>
      )}
    </>
  );
}
