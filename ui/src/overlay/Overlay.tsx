/** A live page for a wall or a stream. It authenticates only with the token in its URL, and goes blank if that is rejected. */
import { useLayoutEffect, type ReactNode } from 'react';
import { useFleet, useFleetFeed } from '../fleet/live';
import { Status } from '../components/indicators';
import { applyTheme } from '../shell/theme';
import '../styles/overlay.css';
import { OVERLAYS } from './overlays';

const options = new URLSearchParams(location.search);
const token = (options.get('token') ?? '').trim();

export function Overlay({ overlayKey }: { overlayKey: string }): ReactNode {
  useLayoutEffect(() => {
    document.documentElement.dataset.overlay = options.get('size') ?? 'medium';
    applyTheme(options.get('theme') ?? 'dark');
  }, []);
  useFleetFeed(token);
  const loaded = useFleet((fleet) => fleet.loaded);
  const lost = useFleet((fleet) => fleet.connection === 'lost');
  if (!loaded) return null;

  const kind = OVERLAYS.find(({ key, perHost }) => (perHost ? overlayKey.startsWith(`${key}-`) : overlayKey === key));
  return (
    <main className={lost ? 'overlay stale' : 'overlay'}>
      {lost && (
        <p className="panel" role="status">
          <Status tone="warn">Reconnecting. These metrics are not live.</Status>
        </p>
      )}
      {kind ? (
        <kind.component token={token} hostName={overlayKey.slice(kind.key.length + 1)} />
      ) : (
        <p className="panel">There is no overlay named “{overlayKey}”.</p>
      )}
    </main>
  );
}
