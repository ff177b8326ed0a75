/** The ready set-ups that the hub writes around a new token, a tab each. */
import { useEffect, useState, type ReactElement } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import type { AgentSetup } from '../api/types';
import { Tabs } from '../kit/Choice';
import { Copyable } from '../kit/Copyable';
import { Loading, Notice } from '../kit/states';
import { usePublicUrl } from '../session/session';

export function AgentSetups({ hostName, token }: { hostName?: string; token: string }): ReactElement {
  const hubUrl = usePublicUrl();
  // Not a cached query: the answer holds the token, which must go when the dialog does.
  const [answer, setAnswer] = useState<{ setups?: AgentSetup[]; error?: string }>({});
  useEffect(() => {
    api
      .post<{ setups: AgentSetup[] }>('/v1/agent-setups', { host_name: hostName, token, hub_url: hubUrl })
      .then(setAnswer, (error: unknown) => setAnswer({ error: messageOf(error) }));
  }, [hostName, token, hubUrl]);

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
      <Tabs label="Ways to run the agent" tabs={tabs} />
      {/^(localhost|127\.|\[::1\]|0\.0\.0\.0)/.test(new URL(hubUrl).host) && (
        <small>Only this machine can reach {hubUrl}. For another, put the hub’s network address in its place.</small>
      )}
    </>
  );
}
