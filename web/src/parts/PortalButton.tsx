import { Button } from "@mantine/core";
import { graphql } from "../api/generated";
import { mutate } from "../api/queries";
import { useAction } from "../ui/toast";

const portalMutation = graphql(`
  mutation CreateBillingPortal { createBillingPortal { url } }
`);

export function PortalButton({ children }: { children: string }) {
  const open = useAction(async () => location.assign((await mutate(portalMutation, {})).createBillingPortal.url));
  return (
    <Button variant="default" size="xs" loading={open.isBusy} onClick={open.run}>
      {children}
    </Button>
  );
}
