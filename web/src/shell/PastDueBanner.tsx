import { Button } from "@mantine/core";
import { graphql } from "../api/generated";
import { useGraph } from "../api/queries";
import { formatDate } from "../format/time";
import { PortalButton } from "../parts/PortalButton";
import { Notice } from "../ui/Notice";

const pastDueQuery = graphql(`
  query PastDue { me { subscription { grantsPlan graceEndsAt openInvoiceUrl plan { name } } } }
`);

export function PastDueBanner() {
  const subscription = useGraph(pastDueQuery, {}).data?.me?.subscription;
  if (!subscription) return null;
  const { plan, grantsPlan, graceEndsAt, openInvoiceUrl } = subscription;
  const action = (
    <>
      {openInvoiceUrl && (
        <Button component="a" href={openInvoiceUrl} size="xs">
          Pay the invoice
        </Button>
      )}
      <PortalButton>Update your card</PortalButton>
    </>
  );
  return (
    <Notice tone="bad" action={action}>
      <b>Your payment is past due.</b>{" "}
      {grantsPlan && graceEndsAt
        ? `Pay by ${formatDate(graceEndsAt)} to keep ${plan.name}.`
        : `${plan.name} is on hold until it is paid.`}
    </Notice>
  );
}
