import { Button } from "@mantine/core";
import { graphql } from "../api/generated";
import { mutate } from "../api/queries";
import { useDeployment, useMe } from "../api/session";
import { Notice } from "../ui/Notice";
import { toast, useAction } from "../ui/toast";

const requestMutation = graphql(`
  mutation RequestVerification { requestVerification }
`);

export function VerifyBanner() {
  const { hasPlans } = useDeployment();
  const { email } = useMe();
  const resend = useAction(() => mutate(requestMutation, {}).then(() => toast("A new link is on its way.")));
  const action = (
    <Button size="xs" variant="default" loading={resend.isBusy} onClick={resend.run}>
      Send it again
    </Button>
  );
  return (
    <Notice action={action}>
      Open the link that was sent to <b>{email}</b> to {hasPlans ? "get your free allowance" : "verify your address"}.
    </Notice>
  );
}
