/** Forms that send one change: they wait for it, show its error beside what was typed, and refresh the page's data. */
import { useState, type ReactElement, type ReactNode } from 'react';
import { messageOf } from '../api/errors';
import { refresh } from '../api/queries';
import type { Labels } from '../api/types';
import { parseLabels } from '../text/labels';
import { Button } from './Button';
import { closeDialog, Dialog, openDialog, type DialogProps } from './Dialog';
import { Banner } from './states';
import { toast } from './toast';

/** A submitted form's fields, by name. */
export interface Values {
  /** All of them, to send as they are when some are files. */
  form: FormData;
  /** Exactly as typed, for passwords. */
  raw: (name: string) => string;
  text: (name: string) => string;
  /** Null if the field is empty or absent. */
  number: (name: string) => number | null;
  checked: (name: string) => boolean;
  all: (name: string) => string[];
  labels: (name: string) => Labels;
}

function valuesOf(form: HTMLFormElement): Values {
  const data = new FormData(form);
  const raw = (name: string): string => String(data.get(name) ?? '');
  return {
    form: data,
    raw,
    text: (name) => raw(name).trim(),
    number: (name) => (raw(name).trim() ? Number(raw(name)) : null),
    checked: (name) => data.has(name),
    all: (name) => data.getAll(name).map(String),
    labels: (name) => parseLabels(raw(name)),
  };
}

/** The hub's errors start with the field's name. That field may be folded away. */
function revealField(form: HTMLFormElement, error: string): void {
  const field = form.elements.namedItem(error.split(/\W/, 1)[0] ?? '');
  const fold = field instanceof HTMLElement ? field.closest('details') : null;
  if (fold) fold.open = true;
  if (fold && field instanceof HTMLElement) field.focus();
}

interface FormProps {
  submitLabel: string;
  danger?: boolean;
  onSubmit: (values: Values) => Promise<unknown>;
  onCancel?: () => void;
  children?: ReactNode;
}

export function Form({ submitLabel, danger, onSubmit, onCancel, children }: FormProps): ReactElement {
  const [pending, setPending] = useState(false);
  const [error, setError] = useState('');

  async function submit(form: HTMLFormElement): Promise<void> {
    setPending(true);
    setError('');
    try {
      await onSubmit(valuesOf(form));
      await refresh();
    } catch (failure) {
      setError(messageOf(failure));
      revealField(form, messageOf(failure));
    } finally {
      setPending(false);
    }
  }

  return (
    <form
      className="stack"
      // Another choice may show other fields than the error is about.
      onChange={(event) => event.target instanceof HTMLSelectElement && setError('')}
      onSubmit={(event) => {
        event.preventDefault();
        if (!pending) void submit(event.currentTarget);
      }}
    >
      {children}
      {error && <Banner tone="bad">{error}</Banner>}
      <div className="form-actions">
        {onCancel && (
          <Button onClick={onCancel} data-autofocus>
            Cancel
          </Button>
        )}
        <Button type="submit" variant={danger ? 'danger' : 'primary'} aria-disabled={pending}>
          {submitLabel}
        </Button>
      </div>
    </form>
  );
}

type FormDialogProps = DialogProps & Omit<FormProps, 'onCancel'>;

/** `onSubmit` closes it with `closeDialog`, or moves on with `openDialog`. */
export function FormDialog({ title, description, wide, ...form }: FormDialogProps): ReactElement {
  return (
    <Dialog title={title} description={description} wide={wide}>
      <Form {...form} onCancel={closeDialog} />
    </Dialog>
  );
}

/** Asks for confirmation, then closes and shows `done` as a toast. */
export function confirmChange({ onSubmit, done, ...props }: FormDialogProps & { done: string }): void {
  const submit = async (values: Values): Promise<void> => {
    await onSubmit(values);
    closeDialog();
    toast(done);
  };
  openDialog(<FormDialog danger {...props} onSubmit={submit} />);
}

/** Runs a change that needs no form, and shows `done` or the error as a toast. */
export function act(change: Promise<unknown>, done?: string): void {
  change.then(
    () => {
      if (done) toast(done);
      return refresh();
    },
    (error: unknown) => toast(messageOf(error)),
  );
}
