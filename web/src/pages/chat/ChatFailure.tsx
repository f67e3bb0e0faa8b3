import { Button, Group, Stack, Text } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { useEffect, useState } from "react";
import paths from "../../../paths.json";
import { messageOf } from "../../api/client";
import { useDeployment } from "../../api/session";
import { formatCountdown } from "../../format/time";
import { TopUpButton, TopUpDialog } from "../../parts/TopUp";
import { Dialog } from "../../ui/Dialog";
import { LinkButton } from "../../ui/LinkButton";
import { Notice } from "../../ui/Notice";
import { Refusal } from "./stream";

export function isWaiting(failure: unknown): failure is Refusal {
  return failure instanceof Refusal && failure.status === 429;
}

/** Why the last message was not sent, and the way on. */
export function ChatFailure({ failure, onClose }: { failure: unknown; onClose: () => void }) {
  if (!failure) return null;
  if (isWaiting(failure)) return <Countdown refusal={failure} onClose={onClose} />;
  if (failure instanceof Refusal && failure.status === 402) return <OutOfFunds refusal={failure} onClose={onClose} />;
  return <Notice tone="bad">{messageOf(failure)}</Notice>;
}

interface Props {
  refusal: Refusal;
  onClose: () => void;
}

function Countdown({ refusal, onClose }: Props) {
  const [now, setNow] = useState(Date.now);
  const seconds = Math.ceil((refusal.retryAt - now) / 1000);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 250);
    return () => clearInterval(timer);
  }, []);
  useEffect(() => {
    if (seconds <= 0) onClose();
  }, [seconds, onClose]);

  const isDaily = refusal.code === "daily_quota_exceeded";
  return (
    <Notice tone="warning" action={isDaily && <TopUpButton size="xs" variant="default" />}>
      {isDaily ? "Today's requests are used up." : "Too many requests."} You can send again in{" "}
      <b role="timer" aria-live="off">
        {formatCountdown(Math.max(seconds, 0))}
      </b>
      .
    </Notice>
  );
}

const titles = new Map([
  ["upgrade_required", "This model is locked"],
  ["token_quota_exceeded", "Your allowance is used up"],
]);

function OutOfFunds({ refusal, onClose }: Props) {
  const { hasCredits, hasPlans, hasOwnKeys, takesPayments } = useDeployment();
  const [isToppingUp, topUp] = useDisclosure();
  if (isToppingUp) return <TopUpDialog onClose={onClose} />;
  // The gateway's words about a quota are about upgrading, which takes plans and a way to pay.
  const isAboutPlans = titles.has(refusal.code);
  return (
    <Dialog title={titles.get(refusal.code) ?? "Not enough credits"} onClose={onClose}>
      <Stack gap="sm">
        {(!isAboutPlans || (hasPlans && hasCredits)) && <Text>{refusal.message}</Text>}
        <Text size="sm" c="dimmed">
          {takesPayments ? "Credits buy any model." : "Ask the operator for more."} Your message is kept.
        </Text>
        <Group justify="flex-end" gap="xs" mt="xs">
          {hasOwnKeys && !takesPayments && <LinkButton to={paths.providerKeys}>Use my own key</LinkButton>}
          {takesPayments && (
            <Button variant={hasPlans ? "default" : "filled"} onClick={topUp.open}>
              Add credits
            </Button>
          )}
          {hasCredits && hasPlans && (
            <LinkButton to={paths.pricing} variant="filled">
              See plans
            </LinkButton>
          )}
        </Group>
      </Stack>
    </Dialog>
  );
}
