import { Component, type ReactNode } from 'react';
import { Failure } from './controls.js';

/** Keeps a part that cannot be drawn from taking the rest, and the alarm, with it. */
export class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): object {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    if (!error) return this.props.children;
    return (
      <Failure error={`This part could not be shown: ${error.message}`}>
        <button onClick={() => this.setState({ error: undefined })}>Try again</button>
      </Failure>
    );
  }
}
