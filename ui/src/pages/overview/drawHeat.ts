/** Paints the heat map. Hosts without a reading differ in shape as well as colour: a cross if offline, else a dot. */
import { cornerOf, type Grid, type Level } from './heat';

const STEPS = 5;

export function drawHeat(canvas: HTMLCanvasElement, levels: Level[], grid: Grid): void {
  const { pitch, columns } = grid;
  // Setting the size also clears it.
  canvas.width = Math.round(columns * pitch * devicePixelRatio);
  canvas.height = Math.round(Math.ceil(levels.length / columns) * pitch * devicePixelRatio);
  const context = canvas.getContext('2d');
  if (!context) return;
  context.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const size = pitch - Math.ceil(pitch / 12);

  // One pass for each colour, because changing it costs more than a rectangle does.
  function paint(wanted: Level, cell: (left: number, top: number) => void): void {
    levels.forEach((level, index) => {
      if (level !== wanted) return;
      const { left, top } = cornerOf(grid, index);
      cell(left, top);
    });
  }

  for (let step = 0; step < STEPS; step++) {
    context.fillStyle = style.getPropertyValue(`--heat-${step}`);
    paint(step, (left, top) => context.fillRect(left, top, size, size));
  }

  const dot = Math.max(1, Math.round(size / 5));
  const inset = (size - dot) / 2;
  context.fillStyle = style.getPropertyValue('--input-line');
  paint('none', (left, top) => context.fillRect(left + inset, top + inset, dot, dot));

  // On a solid cell, because a bare cross is lost among thousands.
  const margin = size / 4;
  context.fillStyle = style.getPropertyValue('--text');
  context.strokeStyle = style.getPropertyValue('--surface');
  context.lineWidth = size / 10;
  paint('offline', (left, top) => {
    context.fillRect(left, top, size, size);
    context.beginPath();
    context.moveTo(left + margin, top + margin);
    context.lineTo(left + size - margin, top + size - margin);
    context.moveTo(left + size - margin, top + margin);
    context.lineTo(left + margin, top + size - margin);
    context.stroke();
  });
}
