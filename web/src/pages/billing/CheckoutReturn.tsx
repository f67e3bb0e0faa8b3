import { useEffect, useEffectEvent, useState } from "react";
import paths from "../../../paths.json";
import { messageOf } from "../../api/client";
import { graphql } from "../../api/generated";
import type { PaymentStatus } from "../../api/generated/graphql";
import { refresh, useGraph } from "../../api/queries";
import { useMe } from "../../api/session";
import { formatMoney } from "../../format/money";
import { LinkButton } from "../../ui/LinkButton";
import { Notice } from "../../ui/Notice";
import { toast } from "../../ui/toast";
import { loadChat } from "../chat/saved-chat";

// It can be repeated safely, so it is polled like a query.
const syncMutation = graphql(`
  mutation SyncCheckout($id: ID!) { syncCheckout(id: $id) { status credits } }
`);

const pollEvery: Partial<Record<PaymentStatus, number>> = { OPEN: 2000, PENDING: 15_000 };

/** Coming back from Checkout proves nothing. Success is told only when the server says so. */
export function CheckoutReturn({ id, onEnded }: { id: string; onEnded: () => void }) {
  const me = useMe();
  const [hasPaid, setPaid] = useState(false);
  const query = useGraph(
    syncMutation,
    { id },
    { enabled: id !== "" && !hasPaid, poll: (data) => (data && pollEvery[data.syncCheckout.status]) ?? false },
  );
  const checkout = query.data?.syncCheckout;

  const celebrate = useEffectEvent(async () => {
    setPaid(true);
    onEnded();
    await refresh();
    toast(checkout?.credits ? `${formatMoney(checkout.credits)} of credits added.` : "Subscription activated!");
  });
  useEffect(() => {
    if (checkout?.status === "PAID") void celebrate();
  }, [checkout?.status]);

  if (hasPaid && loadChat(me.id).draft) {
    const action = (
      <LinkButton to={paths.chat} size="xs">
        Back to chat
      </LinkButton>
    );
    return (
      <Notice tone="good" action={action}>
        Your message is waiting in the chat.
      </Notice>
    );
  }
  if (id === "") return null;
  if (query.isError) return <Notice tone="bad">Your payment could not be checked. {messageOf(query.error)}</Notice>;
  switch (checkout?.status) {
    case "PENDING":
      return <Notice>Your payment is on its way. What you bought is added when it arrives.</Notice>;
    case "FAILED":
      return <Notice tone="bad">The payment failed, and nothing was charged.</Notice>;
    case "EXPIRED":
      return <Notice tone="warning">This checkout has expired, and nothing was charged.</Notice>;
    default:
      return <Notice>Waiting for Stripe to confirm your payment…</Notice>;
  }
}
