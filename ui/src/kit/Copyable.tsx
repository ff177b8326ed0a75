/** Text that is meant to be taken away: whole, selectable, with Copy. */
import { Check, Copy, Download } from 'lucide-react';
import { useId, useState, type ReactElement, type ReactNode } from 'react';
import { Button } from './Button';
import { copyText, download } from './clipboard';
import { closeDialog, Dialog } from './Dialog';
import { Notice } from './states';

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

interface NewTokenProps {
  title: string;
  token: string;
  /** Stands beside Done, where it is seen last. */
  status?: ReactNode;
  children?: ReactNode;
}

/** Shows a new token. It lives in this dialog's props and nowhere else. */
export function NewTokenDialog({ title, token, status, children }: NewTokenProps): ReactElement {
  return (
    <Dialog title={title} wide>
      <Notice tone="warn">This token is shown only once. Copy it now, and keep it as you would a password.</Notice>
      <Copyable label="Token" text={token} />
      {children}
      <div className="form-actions">
        <div className="grow" role="status">
          {status}
        </div>
        <Button variant="primary" onClick={closeDialog}>
          Done
        </Button>
      </div>
    </Dialog>
  );
}
