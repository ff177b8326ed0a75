/** One dialog at a time, opened from anywhere. It outlives the table row that opened it, but not the session. */
import * as Radix from '@radix-ui/react-dialog';
import { X } from 'lucide-react';
import { Fragment, useEffect, useState, useSyncExternalStore, type ReactElement, type ReactNode } from 'react';
import { Button } from './Button';
import { createStore } from './store';

const shown = createStore<ReactElement | null>(null);
let opener: Element | null = null;
let opened = 0;

/** Shows a `<Dialog>`, in place of any that is open. */
export function openDialog(dialog: ReactElement): void {
  if (!shown.get()) opener = document.activeElement;
  shown.set(<Fragment key={opened++}>{dialog}</Fragment>);
}

export function closeDialog(): void {
  shown.set(null);
}

export function DialogOutlet(): ReactElement | null {
  useEffect(() => closeDialog, []);
  return useSyncExternalStore(shown.subscribe, shown.get);
}

function focusFirstField(event: Event): void {
  event.preventDefault();
  const dialog = event.target as HTMLElement;
  (dialog.querySelector<HTMLElement>('input:not([type=checkbox]), [data-autofocus]') ?? dialog).focus();
}

function restoreFocus(event: Event): void {
  event.preventDefault();
  // This runs a moment after the dialog has gone, and the user may have moved on by then.
  const hasMovedOn = document.activeElement !== document.body;
  if (shown.get() || hasMovedOn) return;
  (opener instanceof HTMLElement && opener.isConnected ? opener : document.querySelector('main'))?.focus();
}

export interface DialogProps {
  title: string;
  description?: ReactNode;
  wide?: boolean;
  children?: ReactNode;
}

interface FrameProps extends DialogProps {
  onClose: () => void;
  /** Moves the focus once it has closed. */
  onClosed: (event: Event) => void;
}

function Frame({ title, description, wide, children, onClose, onClosed }: FrameProps): ReactElement {
  return (
    <Radix.Root open onOpenChange={onClose}>
      <Radix.Portal>
        <Radix.Overlay className="scrim">
          <Radix.Content
            className={wide ? 'dialog wide stack' : 'dialog stack'}
            {...(description ? {} : { 'aria-describedby': undefined })}
            onOpenAutoFocus={focusFirstField}
            onCloseAutoFocus={onClosed}
            // A stray click must not lose a half-filled form, or a token that is shown once.
            onInteractOutside={(event) => event.preventDefault()}
          >
            <div className="dialog-head">
              <Radix.Title>{title}</Radix.Title>
              {description && <Radix.Description className="muted">{description}</Radix.Description>}
              <Button variant="quiet" icon={X} aria-label="Close" onClick={onClose} />
            </div>
            {children}
          </Radix.Content>
        </Radix.Overlay>
      </Radix.Portal>
    </Radix.Root>
  );
}

export function Dialog(props: DialogProps): ReactElement {
  return <Frame {...props} onClose={closeDialog} onClosed={restoreFocus} />;
}

/** Opens on top of the current dialog without closing it. Render it instead of using `openDialog`. */
export function StackedDialog(props: DialogProps & { onClose: () => void }): ReactElement {
  const [focused] = useState(() => document.activeElement);
  function focusAgain(event: Event): void {
    event.preventDefault();
    if (focused instanceof HTMLElement) focused.focus();
  }
  return <Frame {...props} onClosed={focusAgain} />;
}

/** The footer of a dialog that has no form. Screen readers announce changes to its children. */
export function DoneBar({ children }: { children?: ReactNode }): ReactElement {
  return (
    <div className="form-actions">
      <div className="grow" role="status">
        {children}
      </div>
      <Button variant="primary" onClick={closeDialog}>
        Done
      </Button>
    </div>
  );
}
