/** A block of text with a Copy button. */
import { Check, Copy, Download } from 'lucide-react';
import { useId, useState, type ReactElement } from 'react';
import { Button } from './Button';
import { copyText, download } from './clipboard';

interface Props {
  label: string;
  text: string;
  /** Offers it as a download too. */
  fileName?: string | null;
}

export function Copyable({ label, text, fileName }: Props): ReactElement {
  const id = useId();
  const [attempt, setAttempt] = useState<{ text: string; copied: boolean }>();
  const copied = attempt?.text === text ? attempt.copied : undefined;
  return (
    <div className="copyable" role="group" aria-labelledby={id}>
      <div className="row">
        <strong id={id} className="grow">
          {label}
        </strong>
        <small role="status">
          {copied === undefined ? '' : copied ? 'Copied' : 'Could not copy. Select the text and copy it yourself.'}
        </small>
        {fileName && (
          <Button small icon={Download} onClick={() => download(fileName, text)}>
            Download
          </Button>
        )}
        <Button
          small
          icon={copied ? Check : Copy}
          onClick={(event) =>
            void copyText(text, event.currentTarget).then((done) => setAttempt({ text, copied: done }))
          }
        >
          Copy
        </Button>
      </div>
      <pre tabIndex={0}>
        <code>{text}</code>
      </pre>
    </div>
  );
}
