import type { SubscriptionStatus } from "../api/generated/graphql";
import { Status } from "../ui/Status";

export function SubscriptionBadge({ status }: { status: SubscriptionStatus }) {
  switch (status) {
    case "ACTIVE":
      return <Status tone="good">Active</Status>;
    case "PAST_DUE":
      return <Status tone="bad">Past due</Status>;
    case "CANCELED":
      return <Status>Subscription ended</Status>;
    case "FREE":
      return null;
  }
}
