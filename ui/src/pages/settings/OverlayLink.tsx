/** Builds an overlay's URL for a new popout token. */
import { useState, type ReactElement } from 'react';
import { Copyable } from '../../components/Copyable';
import { SelectField, TextField } from '../../components/fields';
import { useFleet } from '../../fleet/live';
import { OVERLAYS, SIZES } from '../../overlay/overlays';
import { queryString } from '../../paths';
import { usePublicUrl } from '../../session/session';
import { capitalized } from '../../text/format';

export function OverlayLink({ token }: { token: string }): ReactElement {
  const publicUrl = usePublicUrl();
  const firstHost = useFleet(({ hosts }) => hosts[0]?.name ?? '');
  const [choice, setChoice] = useState({ key: 'fleet', host: firstHost, theme: 'dark', size: 'medium' });
  const bind = (
    name: keyof typeof choice,
  ): { value: string; onChange: (event: { target: { value: string } }) => void } => ({
    value: choice[name],
    onChange: (event) => setChoice({ ...choice, [name]: event.target.value }),
  });

  const perHost = OVERLAYS.find(({ key }) => key === choice.key)?.perHost;
  const key = perHost ? `${choice.key}-${encodeURIComponent(choice.host.trim())}` : choice.key;
  const link = `${publicUrl}/overlay/${key}?${queryString({ token, theme: choice.theme, size: choice.size })}`;
  return (
    <>
      <div className="field-row">
        <SelectField
          label="Overlay"
          options={OVERLAYS.map((overlay) => [overlay.key, overlay.title])}
          {...bind('key')}
        />
        {perHost && <TextField label="Host name" {...bind('host')} />}
        <SelectField
          label="Theme"
          options={['dark', 'light', 'system'].map((theme) => [theme, capitalized(theme)])}
          {...bind('theme')}
        />
        <SelectField label="Size" options={SIZES.map((size) => [size, capitalized(size)])} {...bind('size')} />
      </div>
      <Copyable label="Overlay link" text={link} />
    </>
  );
}
