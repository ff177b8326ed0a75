/** The checks and hosts on a status page, in order, each with the name that visitors see. */
import { ArrowDown, ArrowUp, X } from 'lucide-react';
import type { ReactElement } from 'react';
import { monitorKey, monitorKind, MonitorPicker, useMonitors, type Monitor } from '../../checks/MonitorPicker';
import { useChecks } from '../../checks/useChecks';
import { Button } from '../../components/Button';

/** A page may list one check twice, so each row has a key of its own. */
export type Item = Monitor & { key: number };

interface Props {
  items: Item[];
  onChange: (items: Item[]) => void;
}

export function ItemsField({ items, onChange }: Props): ReactElement {
  const ownNames = new Map(useMonitors().map((monitor) => [monitorKey(monitor), monitor.name]));
  const nextKey = Math.max(-1, ...items.map(({ key }) => key)) + 1;

  const checks = useChecks().data;

  /** A host's name, or a name that was made from a target, is not offered to visitors. */
  function suggestedName({ check_id, name }: Monitor): string {
    const check = checks?.find(({ id }) => id === check_id);
    return check && !check.target?.includes(name) ? name : '';
  }

  function row(item: Item, index: number): ReactElement {
    const ownName = ownNames.get(monitorKey(item)) ?? item.name;
    const others = items.toSpliced(index, 1);
    // Not `disabled`, which would drop the keyboard's focus at the end of the list.
    const moveTo = (to: number): object =>
      items[to] ? { onClick: () => onChange(others.toSpliced(to, 0, item)) } : { 'aria-disabled': true };
    return (
      <li key={item.key}>
        <span className="own-name" title={ownName}>
          <span className="muted">{monitorKind(item)}</span> {ownName}
        </span>
        <input
          aria-label={`Display name of ${ownName}`}
          required
          placeholder="e.g. Website"
          autoComplete="off"
          value={item.name}
          onChange={(event) => onChange(items.with(index, { ...item, name: event.target.value }))}
        />
        <span>
          <Button small variant="quiet" icon={ArrowUp} aria-label={`Move ${ownName} up`} {...moveTo(index - 1)} />
          <Button small variant="quiet" icon={ArrowDown} aria-label={`Move ${ownName} down`} {...moveTo(index + 1)} />
          <Button small variant="quiet" icon={X} aria-label={`Remove ${ownName}`} onClick={() => onChange(others)} />
        </span>
      </li>
    );
  }

  return (
    <>
      {items.length > 0 && (
        <fieldset>
          <legend>Items, and the names that visitors see</legend>
          <ol className="page-items">{items.map(row)}</ol>
        </fieldset>
      )}
      <MonitorPicker
        label="Add a check or host"
        taken={items}
        onPick={(monitor) => onChange([...items, { ...monitor, name: suggestedName(monitor), key: nextKey }])}
      />
    </>
  );
}
