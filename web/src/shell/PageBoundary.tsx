import { Component, type ReactNode, Suspense } from "react";
import { Failed, Loading } from "../ui/states";

interface Props {
  /** A failure is forgotten when this changes. */
  path: string;
  children: ReactNode;
}

/** Keeps the navigation working when a page fails, as when an upgrade has replaced its script. */
export class PageBoundary extends Component<Props, { error: unknown }> {
  override state = { error: null };

  static getDerivedStateFromError(error: unknown) {
    return { error };
  }

  override componentDidUpdate(previous: Props, { error }: { error: unknown }) {
    if (error && previous.path !== this.props.path) this.setState({ error: null });
  }

  override render() {
    if (this.state.error) return <Failed error={this.state.error} retry={() => location.reload()} />;
    return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
  }
}
