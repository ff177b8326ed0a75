/** The overlays that `/overlay/{key}` can show. */
import type { ComponentType } from 'react';
import { AlertsOverlay } from './AlertsOverlay';
import { FleetOverlay, HostOverlay } from './hostOverlays';

export interface OverlayProps {
  /** For any request of its own: `api.get(route, { token })`. */
  token: string;
  /** Empty unless the overlay is `perHost`. */
  hostName: string;
}

interface OverlayKind {
  key: string;
  title: string;
  /** Its path ends in `{key}-{host name}`. */
  perHost?: boolean;
  component: ComponentType<OverlayProps>;
}

export const OVERLAYS: OverlayKind[] = [
  { key: 'fleet', title: 'All hosts', component: FleetOverlay },
  { key: 'alerts', title: 'Alerts', component: AlertsOverlay },
  { key: 'host', title: 'One host', perHost: true, component: HostOverlay },
];

export const SIZES = ['small', 'medium', 'large'];
