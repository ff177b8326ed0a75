/** How our charts look and behave, in uPlot's terms. */
import type uPlot from 'uplot';
import { anyNumber, bytes, mebibytes, percent, perSecond, rate, type Format } from '../text/format';
import type { Values } from './gaps';

export interface Line {
  label: string;
  values: Values;
  /** Drawn lightly, like the peaks behind a mean. */
  faint?: boolean;
}

/** A shaded stretch of time, in Unix seconds. */
export interface Band {
  label: string;
  from: number;
  to: number;
  /** The name of a CSS variable. */
  color: string;
}

/** The theme has this many colours that can be told apart. */
export const MAX_LINES = 8;
const MIN_DRAG_PX = 8;
const FONT = '11px "Inter Variable", system-ui, sans-serif';
const DAY = 86_400;
const POWERS_OF_TWO = Array.from({ length: 56 }, (_, power) => 2 ** power);

/** The name of a CSS variable. */
export function lineColor(line: Line, index: number): string {
  return line.faint ? '--series-faint' : `--series-${index % MAX_LINES}`;
}

function color(variable: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(variable).trim();
}

/** A sample with no neighbour has no line to show it. */
function lonePoints(plot: uPlot, series: number): number[] {
  const values = Array.from(plot.data[series] ?? []);
  return values.flatMap((value, at) => (value != null && values[at - 1] == null && values[at + 1] == null ? [at] : []));
}

function timeLabel(seconds: number, spacing: number): string {
  const date = new Date(seconds * 1000);
  const midnight = date.getHours() + date.getMinutes() + date.getSeconds() === 0;
  if (spacing >= DAY || midnight) return date.toLocaleDateString(undefined, { month: 'short', day: 'numeric' });
  const second = spacing < 60 ? '2-digit' : undefined;
  return date.toLocaleTimeString(undefined, { hour: '2-digit', minute: '2-digit', second, hourCycle: 'h23' });
}

function drawBands(plot: uPlot, bands: Band[], [start, end]: [number, number]): void {
  const { ctx, bbox } = plot;
  const place = (time: number): number => plot.valToPos(Math.min(end, Math.max(start, time)), 'x', true);
  ctx.save();
  for (const band of bands.filter(({ from, to }) => from <= end && to >= start)) {
    const left = place(band.from);
    const edge = 2 * devicePixelRatio;
    const width = Math.max(edge, place(band.to) - left);
    ctx.fillStyle = color(band.color);
    ctx.globalAlpha = width > edge ? 0.12 : 0.6;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.globalAlpha = 1;
    ctx.fillRect(left, bbox.top, width, edge);
  }
  ctx.restore();
}

/** Leaves room above the highest value. The minimum keeps an idle line from being labelled 0, 0, 0. */
function axisTop(highest: number, format: Format): number {
  // A custom metric may live far below 1.
  if ((format === anyNumber || format === perSecond) && highest > 0) return highest * 1.15;
  const top = Math.max(highest * 1.15, format === rate || format === bytes ? 4 : 1);
  return format === percent ? Math.min(top, Math.max(100, highest)) : top;
}

interface Setup {
  lines: Line[];
  format: Format;
  ceiling?: number;
  span: () => [number, number];
  bands: () => Band[];
  onCursor: (index: number | null) => void;
  onZoom: (from: number, to: number) => void;
}

export function chartOptions({
  lines,
  format,
  ceiling,
  span,
  bands,
  onCursor,
  onZoom,
}: Setup): Omit<uPlot.Options, 'width' | 'height'> {
  const axis = { font: FONT, stroke: color('--muted'), ticks: { show: false } };
  const filled = lines.filter(({ faint }) => !faint).length <= 2;
  let dragging = false;

  function zoomToSelection(plot: uPlot): void {
    const { left, width } = plot.select;
    // The selection is mirrored to every chart, but only the one that was dragged reports it.
    if (dragging && width >= MIN_DRAG_PX) onZoom(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
    dragging = false;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }

  return {
    legend: { show: false },
    padding: [8, 26, 0, 0],
    cursor: { y: false, sync: { key: 'page' }, drag: { x: true, y: false, setScale: false }, points: { size: 6 } },
    scales: {
      x: { range: span },
      y: { range: (_plot, low, high) => [Math.min(0, low), ceiling ?? axisTop(high, format)] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 70,
        grid: { show: false },
        values: (_plot, splits, _axis, _space, spacing) => splits.map((time) => timeLabel(time, spacing)),
      },
      {
        ...axis,
        size: 68,
        space: 28,
        grid: { stroke: color('--line'), width: 1 },
        ...((format === bytes || format === mebibytes) && { incrs: POWERS_OF_TWO }),
        values: (_plot, splits) => splits.map(format),
      },
    ],
    series: [
      {},
      ...lines.map((line, index) => {
        const stroke = color(lineColor(line, index));
        const points = { show: true, size: 4, fill: stroke, filter: lonePoints };
        return { stroke, points, width: line.faint ? 1 : 1.5, fill: filled && !line.faint ? `${stroke}1f` : undefined };
      }),
    ],
    hooks: {
      ready: [(plot) => plot.over.addEventListener('mousedown', () => (dragging = true))],
      drawAxes: [(plot) => drawBands(plot, bands(), span())],
      setCursor: [(plot) => onCursor(plot.cursor.idx ?? null)],
      setSelect: [zoomToSelection],
    },
  };
}
