import type { ReactElement } from 'react';
import type { HostRow } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Dialog, DoneBar } from '../../components/Dialog';
import { Checkbox } from '../../components/fields';
import { labelKeys } from '../../fleet/labels';
import { useHosts } from '../../fleet/live';
import { chooseColumns, optionalColumns, useColumnChoice } from './columnChoice';
import { LABEL_PREFIX } from './columns';

export function ColumnsDialog({ usual }: { usual: Column<HostRow>[] }): ReactElement {
  const optional = optionalColumns(usual);
  const chosen = useColumnChoice() ?? optional.filter((column) => usual.includes(column)).map(({ title }) => title);
  const labels = labelKeys(useHosts()).map((key) => LABEL_PREFIX + key);
  // A chosen label that no host has any more must stay here, so that it can be cleared.
  const titles = new Set([...optional.map(({ title }) => title), ...labels, ...chosen]);
  const toggle = (title: string): void =>
    chooseColumns(chosen.includes(title) ? chosen.filter((each) => each !== title) : [...chosen, title]);
  return (
    <Dialog
      title="Columns"
      description="This browser remembers your choice. Until you make one, columns that do not fit are hidden."
    >
      <div className="column-choices" role="group" aria-label="Columns">
        {[...titles].map((title) => (
          <Checkbox key={title} label={title} checked={chosen.includes(title)} onChange={() => toggle(title)} />
        ))}
      </div>
      <DoneBar>
        <Button onClick={() => chooseColumns(null)}>Reset</Button>
      </DoneBar>
    </Dialog>
  );
}
