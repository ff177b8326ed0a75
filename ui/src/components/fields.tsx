/** Labelled inputs. They are uncontrolled unless given a value: a `Form` reads them by name. */
import { useId, type ComponentProps, type ReactElement, type ReactNode } from 'react';
import type { Labels } from '../api/types';
import { labelsToText } from '../text/labels';

interface Labelled {
  label: string;
  hint?: ReactNode;
}

interface ControlIds {
  id: string;
  'aria-describedby'?: string;
}

function Field({ label, hint, control }: Labelled & { control: (ids: ControlIds) => ReactNode }): ReactElement {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {control({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

type InputProps = Labelled & ComponentProps<'input'>;

export function TextField({ label, hint, ...input }: InputProps): ReactElement {
  return (
    <Field
      label={label}
      hint={hint}
      control={(ids) => <input autoComplete="off" autoCapitalize="none" spellCheck={false} {...ids} {...input} />}
    />
  );
}

export function CodeField({ label, hint, ...textarea }: Labelled & ComponentProps<'textarea'>): ReactElement {
  return (
    <Field
      label={label}
      hint={hint}
      control={(ids) => <textarea autoComplete="off" autoCapitalize="none" spellCheck={false} {...ids} {...textarea} />}
    />
  );
}

/** Several lines of prose. */
export function ProseField(props: Labelled & ComponentProps<'textarea'>): ReactElement {
  return <CodeField className="prose" autoCapitalize="sentences" spellCheck rows={3} {...props} />;
}

export function NumberField({ initial, ...props }: InputProps & { initial?: number | null }): ReactElement {
  return <TextField type="number" min={0} step="any" defaultValue={initial ?? ''} {...props} />;
}

export function NewPasswordField(props: InputProps): ReactElement {
  const rules = { type: 'password', autoComplete: 'new-password', minLength: 12, required: true };
  return <TextField name="password" hint="12 characters or more." {...rules} {...props} />;
}

export function CurrentPasswordField(props: InputProps): ReactElement {
  return <TextField type="password" autoComplete="current-password" required {...props} />;
}

export function LabelsField({ labels, ...props }: Partial<InputProps> & { labels?: Labels | null }): ReactElement {
  return (
    <TextField
      label="Labels"
      name="labels"
      placeholder="e.g. env=prod, role=db"
      defaultValue={labelsToText(labels)}
      {...props}
    />
  );
}

interface SelectorProps {
  selector?: Labels | null;
  of?: 'hosts' | 'checks' | 'hosts and checks';
}

export function SelectorField({ selector, of = 'hosts' }: SelectorProps): ReactElement {
  const hint = `Only ${of} that have all of these labels. Leave empty for all ${of}.`;
  return <LabelsField label={`Limit to ${of}`} name="selector" labels={selector} hint={hint} />;
}

export type Options = readonly (readonly [value: string | number, text: string])[];

function optionElements(options: Options): ReactElement[] {
  return options.map(([value, text]) => (
    <option key={value} value={value}>
      {text}
    </option>
  ));
}

interface SelectProps extends Labelled, ComponentProps<'select'> {
  options?: Options;
  /** Options under headings, for a long list. */
  groups?: [heading: string, options: Options][];
}

export function SelectField({ label, hint, options = [], groups = [], ...select }: SelectProps): ReactElement {
  return (
    <Field
      label={label}
      hint={hint}
      control={(ids) => (
        <select {...ids} {...select}>
          {optionElements(options)}
          {groups.map(([heading, members]) => (
            <optgroup key={heading} label={heading}>
              {optionElements(members)}
            </optgroup>
          ))}
        </select>
      )}
    />
  );
}

/** A text field that suggests values, and accepts others too. */
export function SuggestField({ suggestions, ...props }: InputProps & { suggestions: string[] }): ReactElement {
  const list = useId();
  return (
    <>
      <TextField list={list} {...props} />
      <datalist id={list}>
        {suggestions.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
    </>
  );
}

export function Checkbox({ label, hint, ...input }: InputProps): ReactElement {
  return (
    <label className="checkbox">
      <input type="checkbox" {...input} />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  );
}
