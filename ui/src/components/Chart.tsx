/** A time chart in a card. All charts on a page share one cursor, and dragging across one asks to zoom. */
import { useEffect, useRef, useState, type ReactElement } from 'react';
import uPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { useAppliedTheme } from '../shell/theme';
import type { CsvCell } from '../text/csv';
import { dateTime, type Format } from '../text/format';
import { chartOptions, lineColor, type Band, type Line } from './chartOptions';
import { CsvButton } from './CsvButton';
import { Card } from './Page';

const HEIGHT = 160;

interface Props {
  title: string;
  note?: string;
  /** Unix seconds. */
  times: number[];
  from: number;
  to: number;
  lines: Line[];
  bands?: Band[];
  format: Format;
  /** The top of the axis, if it is fixed. */
  ceiling?: number;
  onZoom: (from: number, to: number) => void;
}

export function Chart(props: Props): ReactElement {
  const { title, note, times, from, to, lines, format, ceiling } = props;
  const box = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  const [plot, setPlot] = useState<uPlot>();
  const [cursor, setCursor] = useState<number | null>(null);
  const theme = useAppliedTheme();
  const shape = JSON.stringify(lines.map(({ label, faint }) => [label, faint]));

  useEffect(() => {
    latest.current = props;
  });

  useEffect(() => {
    const element = box.current as HTMLDivElement;
    const options = chartOptions({
      lines: latest.current.lines,
      format,
      ceiling,
      span: () => [latest.current.from, latest.current.to],
      bands: () => latest.current.bands ?? [],
      onCursor: setCursor,
      onZoom: (start, end) => latest.current.onZoom(start, end),
    });
    const created = new uPlot({ ...options, width: element.clientWidth, height: HEIGHT }, undefined, element);
    const observer = new ResizeObserver(() => created.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    setPlot(created);
    return () => {
      observer.disconnect();
      created.destroy();
    };
  }, [shape, theme, format, ceiling]);

  useEffect(() => {
    if (plot?.root.isConnected) plot.setData([times, ...lines.map(({ values }) => values)]);
  }, [plot, times, lines, from, to]);

  const cursorTime = cursor === null ? undefined : times[cursor];
  const summary = lines.map(({ label, values }) => {
    const known = values.filter((value) => value !== null);
    return `${label} from ${format(Math.min(...known))} to ${format(Math.max(...known))}`;
  });
  const shaded = [...new Map(props.bands?.map(({ label, color }) => [label, color]))];
  summary.push(...shaded.map(([label]) => `alert: ${label}`));
  const csv = (): CsvCell[][] => [
    ['time', ...lines.map(({ label }) => label)],
    ...times.map((time, at) => [new Date(time * 1000).toISOString(), ...lines.map(({ values }) => values[at])]),
  ];
  const actions = (
    <>
      <small>{cursorTime === undefined ? note : dateTime(cursorTime * 1000)}</small>
      <CsvButton quiet name={title} rows={csv} />
    </>
  );
  return (
    <Card title={title} actions={actions}>
      <div
        ref={box}
        className="chart"
        style={{ height: HEIGHT }}
        role="img"
        aria-label={`${title} chart: ${summary.join('; ')}`}
      />
      <ul className="legend">
        {lines.map((line, index) => (
          <li key={line.label}>
            <i style={{ background: `var(${lineColor(line, index)})` }} />
            <span className="muted" title={line.label}>
              {line.label}
            </span>
            {format(cursor === null ? line.values.findLast((value) => value !== null) : line.values[cursor])}
          </li>
        ))}
        {shaded.map(([label, color]) => (
          <li key={`band ${label}`}>
            <i style={{ background: `var(${color})`, height: 10, opacity: 0.5 }} />
            <span className="muted">{label}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}
