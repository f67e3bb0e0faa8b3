import { Button, Group } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import paths from "../../../paths.json";
import { graphql } from "../../api/generated";
import type { OwnSubscriptionQuery } from "../../api/generated/graphql";
import { mutate, useGraph } from "../../api/queries";
import { useDeployment, useMe } from "../../api/session";
import { formatRecurring } from "../../format/money";
import { formatDate } from "../../format/time";
import { SubscriptionBadge } from "../../parts/SubscriptionBadge";
import { Confirm } from "../../ui/Dialog";
import { Fact, Facts } from "../../ui/Facts";
import { LinkButton } from "../../ui/LinkButton";
import { Section } from "../../ui/Section";
import { Status } from "../../ui/Status";
import { Loaded } from "../../ui/states";
import { toast, useAction } from "../../ui/toast";

const subscriptionQuery = graphql(`
  query OwnSubscription {
    me { subscription { plan { name } interval amount isTrial grantsPlan periodEndsAt cancelsAt nextPlanId } }
    plans { id name }
  }
`);

const cancelMutation = graphql(`
  mutation CancelSubscription { cancelSubscription { id } }
`);

const resumeMutation = graphql(`
  mutation ResumeSubscription { resumeSubscription { id } }
`);

type Running = NonNullable<NonNullable<OwnSubscriptionQuery["me"]>["subscription"]>;

/** Someone who still pays for a plan that is no longer on offer must be able to cancel it. */
export function Subscription() {
  const { hasPlans } = useDeployment();
  const { plan, subscriptionStatus } = useMe();
  const query = useGraph(subscriptionQuery, {});
  const running = query.data?.me?.subscription;
  const nextPlan = query.data?.plans.find(({ id }) => id === running?.nextPlanId)?.name ?? running?.nextPlanId;
  if (!hasPlans && !running) return null;

  const actions = (
    <>
      {hasPlans && (
        <LinkButton to={paths.pricing} size="xs">
          {running ? "Change plan" : "See plans"}
        </LinkButton>
      )}
      {running && <CancelOrResume {...running} />}
    </>
  );
  return (
    <Section title="Subscription" actions={actions}>
      <Loaded query={query} height={60}>
        {() => (
          <Facts>
            <Fact label={hasPlans ? "Plan" : "For"}>
              <Group gap="xs">
                {(running?.plan ?? plan).name}
                <SubscriptionBadge status={subscriptionStatus} />
                {running?.isTrial && <Status tone="info">Trial</Status>}
                {running?.grantsPlan === false && <Status tone="warning">On hold</Status>}
              </Group>
            </Fact>
            {running && (
              <>
                <Fact label="Price">{formatRecurring(running)}</Fact>
                <Fact label={running.cancelsAt ? "Ends" : "Renews"}>
                  {formatDate(running.cancelsAt ?? running.periodEndsAt)}
                  {nextPlan && !running.cancelsAt && `, as ${nextPlan}`}
                </Fact>
              </>
            )}
          </Facts>
        )}
      </Loaded>
    </Section>
  );
}

function CancelOrResume({ plan, cancelsAt, periodEndsAt }: Running) {
  const [isAsking, question] = useDisclosure();
  const resume = useAction(() => mutate(resumeMutation, {}).then(() => toast("Subscription resumed.")));
  return (
    <>
      <Button
        size="xs"
        variant={cancelsAt ? "filled" : "default"}
        loading={resume.isBusy}
        onClick={cancelsAt ? resume.run : question.open}
      >
        {cancelsAt ? "Resume subscription" : "Cancel subscription"}
      </Button>
      {isAsking && (
        <Confirm
          title={`End ${plan.name}?`}
          confirmLabel="End subscription"
          onConfirm={() => mutate(cancelMutation, {})}
          onClose={question.close}
        >
          It runs until {formatDate(periodEndsAt)} and does not renew. You can resume it until then. Your credits stay.
        </Confirm>
      )}
    </>
  );
}
