/** The install commands and config files that the hub generates for a new token, one tab each. */
import { useEffect, useState, type ReactElement } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import type { AgentSetups as Setups } from '../api/types';
import { Tabs } from '../components/Choice';
import { Copyable } from '../components/Copyable';
import { Checkbox } from '../components/fields';
import { Loading, Banner } from '../components/states';
import { AgentTargets } from './AgentTargets';
import { HubAddress } from './HubAddress';

const WATCHED = [
  ['docker', 'Docker'],
  ['podman', 'Podman'],
  ['smart', 'Drive health'],
  ['proxmox', 'Proxmox guests'],
] as const;

/** Until the user chooses, the hub guesses. */
type Choices = Partial<Record<(typeof WATCHED)[number][0] | 'direct', boolean>> & { hub_url?: string };

interface SwitchesProps {
  choices: Choices;
  onChange: (changed: Choices) => void;
}

function WatchSwitches({ choices, onChange }: SwitchesProps): ReactElement {
  return (
    <fieldset className="switches">
      <legend>Also watch</legend>
      {WATCHED.map(([key, label]) => (
        <Checkbox
          key={key}
          label={label}
          checked={choices[key] ?? false}
          onChange={(event) => onChange({ [key]: event.target.checked })}
        />
      ))}
      <small>
        A separate service reads these, as root and with no network. The installer asks about any others that it finds.
      </small>
    </fieldset>
  );
}

export function AgentSetups({ hostName, token }: { hostName?: string; token: string }): ReactElement {
  // Not a cached query: the response holds the token, which must go when the dialog does.
  const [response, setResponse] = useState<Setups>();
  const [error, setError] = useState<string>();
  const [choices, setChoices] = useState<Choices>({});
  const choose = (changed: Choices): void => setChoices({ ...choices, ...changed });
  useEffect(() => {
    let isCurrent = true;
    api.post('/v1/agent-setups', { body: { host_name: hostName, token, ...choices } }).then(
      (generated) => {
        if (!isCurrent) return;
        setResponse(generated);
        setError(undefined);
      },
      (failure: unknown) => isCurrent && setError(messageOf(failure)),
    );
    return () => {
      isCurrent = false;
    };
  }, [hostName, token, choices]);

  const failure = error && <Banner tone="bad">Could not generate the install commands: {error}</Banner>;
  if (!response) return failure || <Loading />;
  const tabs = response.setups.map(({ id, title, file_name, content, note, warning }) => ({
    id,
    title,
    content: failure || (
      <>
        {warning && <Banner tone="warn">{warning}</Banner>}
        {id === 'installer' && <WatchSwitches choices={choices} onChange={choose} />}
        {note && <p className="muted">{note}</p>}
        <Copyable label={file_name ?? 'Command'} text={content} fileName={file_name} />
      </>
    ),
  }));
  return (
    <>
      <HubAddress offered={response.hub_urls} chosen={choices.hub_url} onChange={(url) => choose({ hub_url: url })} />
      {response.transport_warning && <Banner tone="warn">{response.transport_warning}</Banner>}
      <Tabs label="Ways to run the agent" tabs={tabs} />
      {response.can_pin && (
        <Checkbox
          label="Agents connect directly to the hub"
          hint="They use TLS and pin the hub’s public key. Turn this off if they connect through a reverse proxy."
          checked={choices.direct ?? Boolean(response.hub_pin)}
          onChange={(event) => choose({ direct: event.target.checked })}
        />
      )}
      <AgentTargets targets={response.targets} />
    </>
  );
}
