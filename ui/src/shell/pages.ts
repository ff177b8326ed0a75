/** Every page, and its place in the navigation. */
import {
  Activity,
  Bell,
  Blocks,
  Boxes,
  Container,
  LayoutGrid,
  Server,
  Settings,
  ShieldCheck,
  type LucideIcon,
} from 'lucide-react';
import { lazy, type ComponentType } from 'react';
import Servers from '../pages/servers/Servers';

interface PageEntry {
  /** A wouter pattern. */
  path: string;
  component: ComponentType;
  /** `covers` matches the paths on which the link is marked as current. `onlyWith` hides it without that. */
  nav?: { title: string; href: string; icon: LucideIcon; covers: RegExp; onlyWith?: 'hosts' | 'guests' | 'ownership' };
}

export const PAGES: PageEntry[] = [
  { path: '/', component: Servers, nav: { title: 'Servers', href: '/', icon: Server, covers: /^\/($|hosts\/)/ } },
  { path: '/hosts/:id', component: lazy(() => import('../pages/host/Host')) },
  {
    path: '/overview',
    component: lazy(() => import('../pages/overview/Overview')),
    nav: { title: 'Overview', href: '/overview', icon: LayoutGrid, covers: /^\/overview/, onlyWith: 'hosts' },
  },
  {
    path: '/checks',
    component: lazy(() => import('../pages/checks/Checks')),
    nav: { title: 'Checks', href: '/checks', icon: Activity, covers: /^\/checks/ },
  },
  { path: '/checks/status-pages', component: lazy(() => import('../pages/statusPages/StatusPages')) },
  { path: '/checks/status-pages/:id', component: lazy(() => import('../pages/statusPages/StatusPage')) },
  { path: '/checks/:id', component: lazy(() => import('../pages/check/Check')) },
  {
    path: '/containers',
    component: lazy(() => import('../pages/containers/Containers')),
    nav: { title: 'Containers', href: '/containers', icon: Container, covers: /^\/containers/ },
  },
  { path: '/containers/:host/:name', component: lazy(() => import('../pages/containers/Container')) },
  {
    path: '/guests',
    component: lazy(() => import('../pages/guests/Guests')),
    nav: { title: 'Guests', href: '/guests', icon: Boxes, covers: /^\/guests/, onlyWith: 'guests' },
  },
  { path: '/guests/:host/:guest', component: lazy(() => import('../pages/guests/Guest')) },
  {
    path: '/services',
    component: lazy(() => import('../pages/services/Services')),
    nav: { title: 'Services', href: '/services', icon: Blocks, covers: /^\/services/ },
  },
  {
    path: '/alerts',
    component: lazy(() => import('../pages/alerts/Alerts')),
    nav: { title: 'Alerts', href: '/alerts', icon: Bell, covers: /^\/alerts/ },
  },
  {
    path: '/security/:tab?',
    component: lazy(() => import('../pages/security/Security')),
    nav: {
      title: 'Security',
      href: '/security',
      icon: ShieldCheck,
      covers: /^\/(security|credentials)/,
      onlyWith: 'ownership',
    },
  },
  { path: '/credentials/:id', component: lazy(() => import('../pages/credential/Credential')) },
  {
    path: '/settings/:tab?',
    component: lazy(() => import('../pages/settings/Settings')),
    nav: { title: 'Settings', href: '/settings', icon: Settings, covers: /^\/settings/ },
  },
];
