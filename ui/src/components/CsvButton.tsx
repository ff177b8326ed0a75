import { Download } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import { messageOf } from '../api/errors';
import { toCsv, type CsvCell } from '../text/csv';
import { Button } from './Button';
import { download } from './clipboard';
import { toast } from './toast';

/** Without it, Excel does not read the file as UTF-8. */
const BYTE_ORDER_MARK = '\ufeff';

interface Props {
  /** What is exported. It also names the file. */
  name: string;
  rows: () => CsvCell[][] | Promise<CsvCell[][]>;
  /** Only an icon, for the head of a card. */
  quiet?: boolean;
}

export function CsvButton({ name, rows, quiet }: Props): ReactElement {
  const [pending, setPending] = useState(false);

  async function save(): Promise<void> {
    if (pending) return;
    setPending(true);
    try {
      download(`${name.toLowerCase().replace(/\W+/g, '-')}.csv`, BYTE_ORDER_MARK + toCsv(await rows()));
    } catch (error) {
      toast(messageOf(error));
    } finally {
      setPending(false);
    }
  }

  return (
    <Button
      variant={quiet ? 'quiet' : 'plain'}
      small={quiet}
      icon={Download}
      title="Export as CSV"
      aria-label={`Export ${name} as CSV`}
      aria-disabled={pending}
      onClick={() => void save()}
    >
      {!quiet && 'CSV'}
    </Button>
  );
}
