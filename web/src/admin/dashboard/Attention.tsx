import { Stack } from "@mantine/core";
import { graphql } from "../../api/generated";
import type { AdminAttentionQuery } from "../../api/generated/graphql";
import { useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { plural } from "../../format/numbers";
import { providerName } from "../../format/providers";
import { LinkButton } from "../../ui/LinkButton";
import { Notice } from "../../ui/Notice";
import { Loaded } from "../../ui/states";
import { adminPath } from "../paths";

const attentionQuery = graphql(`
  query AdminAttention($takesPayments: Boolean!) {
    providers { id status }
    lastAudit { findingCount }
    jobs(states: [DISCARDED], first: 1) { nodes { id } }
    stripeEvents(state: FAILED, first: 1) @include(if: $takesPayments) { nodes { id } }
    duplicateSubscriptions @include(if: $takesPayments) { accountId }
  }
`);

function troublesIn({ providers, lastAudit, jobs, stripeEvents, duplicateSubscriptions = [] }: AdminAttentionQuery) {
  const failing = providers.filter(({ status }) => status === "INVALID" || status === "UNREACHABLE");
  const findings = lastAudit?.findingCount ?? 0;
  return [
    findings > 0 && {
      text: `The last audit found ${plural(findings, "fault")}.`,
      to: adminPath("books"),
      link: "See the audit",
    },
    providers.every(({ status }) => !status) && {
      text: "No provider has a key of yours yet.",
      to: adminPath("providers"),
      link: "Add a key",
    },
    failing.length > 0 && {
      text: `The connection test fails for ${failing.map(({ id }) => providerName(id)).join(", ")}.`,
      to: adminPath("providers"),
      link: "See providers",
    },
    Boolean(stripeEvents?.nodes.length) && {
      text: "An event from Stripe could not be applied.",
      to: `${adminPath("payments")}?events=FAILED`,
      link: "See events",
    },
    duplicateSubscriptions.length > 0 && {
      text: `More than one subscription is billed to ${plural(duplicateSubscriptions.length, "user")}.`,
      to: adminPath("payments"),
      link: "See who",
    },
    jobs.nodes.length > 0 && {
      text: "A job has failed its last try.",
      to: `${adminPath("jobs")}?show=failed`,
      link: "See jobs",
    },
  ].filter((trouble) => trouble !== false);
}

/** What is wrong now. With nothing wrong, it takes no room. */
export function Attention() {
  const { takesPayments } = useDeployment();
  const query = useGraph(attentionQuery, { takesPayments }, { poll: () => 30_000 });
  if (query.isPending) return <span aria-busy hidden />;
  return (
    <Loaded query={query}>
      {(data) => {
        const notices = troublesIn(data).map(({ text, to, link }) => (
          <Notice
            key={text}
            tone="warning"
            action={
              <LinkButton size="xs" to={to}>
                {link}
              </LinkButton>
            }
          >
            {text}
          </Notice>
        ));
        return notices.length > 0 && <Stack gap="xs">{notices}</Stack>;
      }}
    </Loaded>
  );
}
