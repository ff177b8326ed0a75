/** The install commands and config files that the hub generates for a new token, one tab each. */
import { useEffect, useState, type ReactElement } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import type { AgentSetups as Setups } from '../api/types';
import { Tabs } from '../components/Choice';
import { Copyable } from '../components/Copyable';
import { Checkbox } from '../components/fields';
import { Loading, Banner } from '../components/states';
import { usePublicUrl } from '../session/session';

export function AgentSetups({ hostName, token }: { hostName?: string; token: string }): ReactElement {
  const hubUrl = usePublicUrl();
  // Not a cached query: the response holds the token, which must go when the dialog does.
  const [response, setResponse] = useState<Partial<Setups> & { error?: string }>({});
  // Until the user chooses, the hub guesses.
  const [direct, setDirect] = useState<boolean>();
  useEffect(() => {
    api
      .post('/v1/agent-setups', { body: { host_name: hostName, token, hub_url: hubUrl, direct } })
      .then(setResponse, (error: unknown) => setResponse({ error: messageOf(error) }));
  }, [hostName, token, hubUrl, direct]);

  if (response.error) return <Banner tone="bad">Could not generate the install commands: {response.error}</Banner>;
  if (!response.setups) return <Loading />;
  const tabs = response.setups.map(({ id, title, file_name, content, note, warning }) => ({
    id,
    title,
    content: (
      <>
        {warning && <Banner tone="warn">{warning}</Banner>}
        {note && <p className="muted">{note}</p>}
        <Copyable label={file_name ?? 'Command'} text={content} fileName={file_name} />
      </>
    ),
  }));
  return (
    <>
      {response.transport_warning && <Banner tone="warn">{response.transport_warning}</Banner>}
      <Tabs label="Ways to run the agent" tabs={tabs} />
      {response.can_pin && (
        <Checkbox
          label="Agents connect directly to the hub"
          hint="They use TLS and pin the hub’s public key. Turn this off if they connect through a reverse proxy."
          checked={direct ?? Boolean(response.hub_pin)}
          onChange={(event) => setDirect(event.target.checked)}
        />
      )}
      {/^(localhost|127\.|\[::1\]|0\.0\.0\.0)/.test(new URL(hubUrl).host) && (
        <small>
          Only this machine can reach {hubUrl}. On other machines, replace it with the hub’s network address.
        </small>
      )}
    </>
  );
}
