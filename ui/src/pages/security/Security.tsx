/** The Security page, and the list of its tabs. */
import type { ComponentType, ReactElement } from 'react';
import { Redirect, useLocation, useParams } from 'wouter';
import { Segmented } from '../../components/Choice';
import { Page } from '../../components/Page';
import { useDenialReason } from '../../session/session';
import { keyIn } from '../../text/choices';
import { Credentials } from './Credentials';
import { Decoys } from './Decoys';
import { ClonePolicy, LoginPolicy, PasswordPolicy, ReauthPolicy } from './policies';
import { Summary } from './Summary';
import { TokenPolicy } from './TokenPolicy';
import { TrustRules } from './TrustRules';

function Policies(): ReactElement {
  return (
    <>
      <LoginPolicy />
      <PasswordPolicy />
      <ReauthPolicy />
      <TokenPolicy />
      <ClonePolicy />
    </>
  );
}

const TABS = {
  summary: ['Summary', Summary],
  credentials: ['Credentials', Credentials],
  'trust-rules': ['Trust rules', TrustRules],
  decoys: ['Decoys', Decoys],
  policies: ['Policies', Policies],
} satisfies Record<string, [title: string, content: ComponentType]>;

export default function Security(): ReactElement {
  const [, navigate] = useLocation();
  const tab = keyIn(TABS, useParams().tab ?? 'summary');
  const denied = useDenialReason('owner');
  if (!tab) return <Redirect to="/security" replace />;
  if (denied) return <Page title="Security" description={denied} />;
  const [, Content] = TABS[tab];
  return (
    <Page
      title="Security"
      description="Who and what can get in, what is weaker than it needs to be, and what has happened."
    >
      <div className="toolbar">
        <Segmented
          label="Security"
          value={tab}
          options={Object.entries(TABS).map(([id, [title]]) => [id, title] as const)}
          onChange={(id) => navigate(id === 'summary' ? '/security' : `/security/${id}`)}
        />
      </div>
      <Content />
    </Page>
  );
}
