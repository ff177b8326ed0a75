/** Badges, statuses, bars and sparklines. None relies on colour alone. */
import type { ReactElement, ReactNode } from 'react';
import type { Labels } from '../api/types';
import { percent, type Reading } from '../text/format';
import { labelsToText } from '../text/labels';

export type Tone = 'good' | 'warn' | 'bad' | 'neutral';

export function Badge({
  tone = 'neutral',
  title,
  children,
}: {
  tone?: Tone;
  title?: string;
  children: ReactNode;
}): ReactElement {
  return (
    <span className={`badge ${tone}`} title={title}>
      {children}
    </span>
  );
}

export function Status({ tone, children }: { tone: Tone; children: ReactNode }): ReactElement {
  return (
    <span className={`status ${tone}`}>
      <span>{children}</span>
    </span>
  );
}

interface LabelListProps {
  labels: Labels | null | undefined;
  /** Shown when there are no labels. */
  none?: string;
  onPick?: (label: Labels) => void;
}

export function LabelList({ labels, none, onPick }: LabelListProps): ReactElement {
  const entries = Object.entries(labels ?? {});
  const Tag = onPick ? 'button' : 'span';
  return (
    <span className="badges" title={labelsToText(labels)}>
      {entries.length === 0 && <span className="muted">{none}</span>}
      {entries.map(([key, value]) => (
        <Tag key={key} className="badge label" onClick={onPick && (() => onPick({ [key]: value }))}>
          <span className="muted">{key}=</span>
          {value}
        </Tag>
      ))}
    </span>
  );
}

export function usageTone(value: Reading): Tone {
  return value == null ? 'neutral' : value >= 90 ? 'bad' : value >= 75 ? 'warn' : 'good';
}

export function Bar({ value }: { value: Reading }): ReactElement {
  return (
    <span className={`bar ${usageTone(value)}`} aria-hidden>
      {value != null && <span style={{ width: `${value}%` }} />}
    </span>
  );
}

/** A percentage beside its bar, or beside another picture of it. */
export function Meter({ value, children }: { value: Reading; children?: ReactNode }): ReactElement {
  return (
    <span className="meter">
      <span className="meter-value">{percent(value)}</span>
      {value != null && (children ?? <Bar value={value} />)}
    </span>
  );
}

const SPARKLINE_SAMPLES = 30;

/** Percentages on a fixed scale, so that rows compare and an idle host looks idle. The newest is on the right. */
export function Sparkline({ values }: { values: number[] }): ReactElement {
  // One point would draw nothing.
  const recent = values.length === 1 ? [...values, ...values] : values.slice(-SPARKLINE_SAMPLES);
  const start = SPARKLINE_SAMPLES - recent.length;
  const line = recent.map((value, index) => `${start + index},${100 - value}`).join(' ');
  const end = SPARKLINE_SAMPLES - 1;
  return (
    <svg
      className={`sparkline ${usageTone(recent.at(-1))}`}
      viewBox={`0 0 ${end} 100`}
      preserveAspectRatio="none"
      aria-hidden
    >
      <line x1={0} x2={end} y1={100} y2={100} />
      <polygon points={`${start},100 ${line} ${end},100`} />
      <polyline points={line} />
    </svg>
  );
}
