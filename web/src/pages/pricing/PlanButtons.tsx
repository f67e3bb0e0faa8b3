import { Button } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { useLocation } from "react-router";
import paths from "../../../paths.json";
import { graphql } from "../../api/generated";
import type { PlanOnOfferFragment as Plan } from "../../api/generated/graphql";
import { mutate, useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { formatRecurring, nanos } from "../../format/money";
import { formatDate } from "../../format/time";
import { withNext } from "../../shell/guards";
import { Confirm } from "../../ui/Dialog";
import { LinkButton } from "../../ui/LinkButton";
import { useAction } from "../../ui/toast";

const subscribedQuery = graphql(`
  query SubscribedTo { me { subscription { interval amount periodEndsAt nextPlanId plan { id } } } }
`);

const checkoutMutation = graphql(`
  mutation CreateSubscriptionCheckout($input: SubscriptionCheckoutInput!) {
    createSubscriptionCheckout(input: $input) { url }
  }
`);

/** For a visitor. With a label, it is about a paid plan, and leads back here. */
export function GetStarted({ label }: { label?: string }) {
  const { pathname, search } = useLocation();
  const way = useDeployment().signUpOpen ? paths.signUp : paths.signIn;
  return (
    <LinkButton to={label ? withNext(way, pathname + search) : way} variant={label ? "filled" : "default"}>
      {label ?? "Get started"}
    </LinkButton>
  );
}

export function UpgradeButton({ plan, price }: { plan: Plan; price: Plan["prices"][number] }) {
  const { interval, amount } = price;
  const query = useGraph(subscribedQuery, {});
  const running = query.data?.me?.subscription;
  const [isAsking, question] = useDisclosure();
  const buy = async () => {
    const { createSubscriptionCheckout } = await mutate(checkoutMutation, { input: { planId: plan.id, interval } });
    location.assign(createSubscriptionCheckout.url);
  };
  const checkout = useAction(buy);

  // A subscriber's card is charged with no Checkout, so the button waits until it knows who is one.
  if (!running) {
    return (
      <Button disabled={!query.data} loading={checkout.isBusy} onClick={checkout.run}>
        Upgrade to {plan.name}
      </Button>
    );
  }
  const isSamePlan = running.plan.id === plan.id;
  const isSameInterval = running.interval === interval;
  if ((running.nextPlanId ?? running.plan.id) === plan.id && isSameInterval && !isAsking) {
    return <LinkButton to={paths.billing}>Manage subscription</LinkButton>;
  }
  const isKept = isSamePlan && isSameInterval;
  const change = isKept ? `Keep ${plan.name}` : `Switch to ${isSamePlan ? `${interval.toLowerCase()}ly` : plan.name}`;
  const terms = `${plan.name} at ${formatRecurring(price)}`;
  const waitsForRenewal = isKept || (isSameInterval && nanos(amount) <= nanos(running.amount));
  return (
    <>
      <Button onClick={question.open}>{change}</Button>
      {isAsking && (
        <Confirm
          title={`${change}?`}
          confirmLabel="Confirm"
          isDestructive={false}
          onConfirm={buy}
          onClose={question.close}
        >
          {waitsForRenewal
            ? `On ${formatDate(running.periodEndsAt)} your subscription renews as ${terms}. Nothing is charged now.`
            : `Your subscription becomes ${terms} at once, and your card is charged any difference.`}
        </Confirm>
      )}
    </>
  );
}
