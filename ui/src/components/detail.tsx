/** Parts of a page that shows one thing, such as a host or a check. */
import { ChevronDown } from 'lucide-react';
import type { ComponentProps, ReactElement } from 'react';
import { Link } from 'wouter';
import { Button } from './Button';
import { Page } from './Page';

export function NoSuchPage({ what, list, href }: { what: string; list: string; href: string }): ReactElement {
  return (
    <Page title={`No such ${what}`} description="It was deleted, or you do not have access to it.">
      <Link href={href}>Back to {list}</Link>
    </Page>
  );
}

/** The trigger of the page's menu, which passes it the props. */
export function ActionsButton(props: ComponentProps<'button'>): ReactElement {
  return (
    <Button {...props}>
      Actions <ChevronDown size={15} aria-hidden />
    </Button>
  );
}
