/** One group of the heat map. A mouse names a host by hovering and opens it by clicking; a finger taps once for each. */
import { useEffect, useRef, useState, type MouseEvent, type ReactElement } from 'react';
import { Link, useLocation } from 'wouter';
import type { HostRow } from '../../api/types';
import { READINGS, type ReadingName } from '../../hosts/readings';
import { STATUSES } from '../../hosts/status';
import { useAppliedTheme } from '../../shell/theme';
import { count } from '../../text/format';
import { drawHeat } from './drawHeat';
import { cornerOf, indexAt, levelOf, type HeatGroup } from './heat';

const TIP_WIDTH = 220;

interface Props extends HeatGroup {
  reading: ReadingName;
  pitch: number;
  width: number;
}

export function HeatCanvas({ title, hosts, reading, pitch, width }: Props): ReactElement {
  const canvas = useRef<HTMLCanvasElement>(null);
  const isTouch = useRef(false);
  const [pointed, setPointed] = useState<{ id: number; byTouch: boolean }>();
  const [, navigate] = useLocation();
  const theme = useAppliedTheme();
  const columns = Math.max(1, Math.min(hosts.length, Math.floor(width / pitch)));
  const grid = { pitch, columns };

  useEffect(() => {
    if (canvas.current)
      drawHeat(
        canvas.current,
        hosts.map((host) => levelOf(host, reading)),
        { pitch, columns },
      );
  }, [hosts, reading, pitch, columns, theme]);

  // A finger never leaves, so a tap elsewhere takes the name away.
  useEffect(() => {
    function dismiss({ target }: PointerEvent): void {
      if (!canvas.current?.parentElement?.contains(target as Node)) setPointed(undefined);
    }
    addEventListener('pointerdown', dismiss);
    return () => removeEventListener('pointerdown', dismiss);
  }, []);

  function hostAt({ currentTarget, clientX, clientY }: MouseEvent): HostRow | undefined {
    const { left, top } = currentTarget.getBoundingClientRect();
    return hosts[indexAt(grid, clientX - left, clientY - top)];
  }

  function point(host: HostRow | undefined, byTouch: boolean): void {
    if (host?.id !== pointed?.id) setPointed(host && { id: host.id, byTouch });
  }

  function onClick(event: MouseEvent): void {
    const host = hostAt(event);
    if (host && (!isTouch.current || host.id === pointed?.id)) navigate(`/hosts/${host.id}`);
    else point(host, true);
  }

  function tip(): ReactElement | undefined {
    const index = pointed ? hosts.findIndex(({ id }) => id === pointed.id) : -1;
    const host = hosts[index];
    if (!host) return undefined;
    const { left, top } = cornerOf(grid, index);
    const room = innerWidth - (canvas.current?.getBoundingClientRect().left ?? 0) - TIP_WIDTH - 12;
    const value =
      host.status === 'online' ? READINGS[reading].format(host.readings[reading]) : STATUSES[host.status].name;
    return (
      <>
        <span className="heat-ring" style={{ left: left - 2, top: top - 2, width: pitch + 2, height: pitch + 2 }} />
        <div
          className="heat-tip"
          role="tooltip"
          style={{ left: Math.min(left, room), top: top + pitch + 4, maxWidth: TIP_WIDTH }}
        >
          {pointed?.byTouch ? <Link href={`/hosts/${host.id}`}>{host.name}</Link> : <b>{host.name}</b>} {value}
        </div>
      </>
    );
  }

  return (
    <div className="heat-group">
      {title && (
        <small>
          {title} · {count(hosts.length, 'host')}
        </small>
      )}
      <div className="heat-cells">
        <canvas
          ref={canvas}
          role="img"
          aria-label={`${READINGS[reading].title} of ${count(hosts.length, 'host')}${title && `, ${title}`}. The Table view lists them.`}
          style={{ width: columns * pitch, height: Math.ceil(hosts.length / columns) * pitch }}
          onPointerDown={(event) => (isTouch.current = event.pointerType === 'touch')}
          onPointerMove={(event) => event.pointerType !== 'touch' && point(hostAt(event), false)}
          onPointerLeave={(event) => event.pointerType !== 'touch' && setPointed(undefined)}
          onClick={onClick}
        />
        {tip()}
      </div>
    </div>
  );
}
