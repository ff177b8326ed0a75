/** Selecting hosts in the Servers table. */
import { BellOff, Tags, Trash2 } from 'lucide-react';
import { createContext, useContext, type ReactElement } from 'react';
import type { HostRow } from '../../api/types';
import { deleteHosts, labelHosts, silenceHosts } from '../../bulk/actions';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Checkbox } from '../../components/fields';
import { whole } from '../../text/format';

interface Selection {
  ids: ReadonlySet<number>;
  select: (ids: Set<number>) => void;
}

/** A context, so that the columns stay the same when the selection changes. */
export const SelectionContext = createContext<Selection>({ ids: new Set(), select: () => undefined });

function SelectBox({ host }: { host: HostRow }): ReactElement {
  const { ids, select } = useContext(SelectionContext);
  function toggle(): void {
    const next = new Set(ids);
    if (!next.delete(host.id)) next.add(host.id);
    select(next);
  }
  return (
    <label className="checkbox row-choice">
      <input type="checkbox" aria-label={`Select ${host.name}`} checked={ids.has(host.id)} onChange={toggle} />
    </label>
  );
}

export const selectColumn: Column<HostRow> = {
  title: 'Selected',
  kind: 'actions',
  width: '36px',
  cell: (host) => <SelectBox host={host} />,
};

/** It acts only on selected hosts that match, so a search cannot hide what is about to change. */
export function SelectionBar({ matching }: { matching: HostRow[] }): ReactElement {
  const { ids, select } = useContext(SelectionContext);
  const hosts = matching.filter(({ id }) => ids.has(id));
  const isAll = hosts.length > 0 && hosts.length === matching.length;
  const disabled = hosts.length === 0;
  return (
    <div className="card toolbar selection" role="group" aria-label="Selection">
      <div className="row">
        <Checkbox
          label={`All ${whole(matching.length)} that match`}
          checked={isAll}
          onChange={() => select(new Set(isAll ? [] : matching.map(({ id }) => id)))}
        />
        <b role="status">{whole(hosts.length)} selected</b>
      </div>
      <div className="row">
        <Button small icon={Tags} needs="hosts:manage" disabled={disabled} onClick={() => labelHosts(hosts)}>
          Labels
        </Button>
        <Button small icon={BellOff} needs="monitoring:write" disabled={disabled} onClick={() => silenceHosts(hosts)}>
          Silence
        </Button>
        <Button small icon={Trash2} needs="hosts:manage" disabled={disabled} onClick={() => deleteHosts(hosts)}>
          Delete
        </Button>
      </div>
    </div>
  );
}
