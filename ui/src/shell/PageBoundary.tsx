import { Component, Suspense, type ReactNode } from 'react';
import { Button } from '../components/Button';
import { Empty, Loading } from '../components/states';

/** Keeps the shell visible while a page loads or if it fails to, as happens when the hub is upgraded under an open tab. */
export class PageBoundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    if (!error) return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
    return (
      <Empty title="This page could not be shown" action={<Button onClick={() => location.reload()}>Reload</Button>}>
        {error.message}
      </Empty>
    );
  }
}
