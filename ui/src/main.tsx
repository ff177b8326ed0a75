/** Starts an overlay or the signed-in app. They share no session code, so an overlay can never show a login form. */
import { createRoot } from 'react-dom/client';
import { basePath } from './paths';
import './styles/base.css';
import './styles/indicators.css';

const root = createRoot(document.getElementById('root') as HTMLElement);
const overlayPath = `${basePath}/overlay/`;

if (location.pathname.startsWith(overlayPath)) {
  const key = location.pathname.slice(overlayPath.length);
  import('./overlay/Overlay').then(
    ({ Overlay }) => root.render(<Overlay overlayKey={key} />),
    // A wall screen is unattended, so it must reload itself.
    () => setTimeout(() => location.reload(), 10_000),
  );
} else {
  void import('./shell/App').then(({ App }) => root.render(<App />));
}
