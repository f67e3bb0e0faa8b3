import { Stack, Text } from "@mantine/core";
import { graphql } from "../../api/generated";
import type { AdminAttentionQuery } from "../../api/generated/graphql";
import { useGraph } from "../../api/queries";
import { providerName } from "../../format/providers";
import { formatRelative } from "../../format/time";
import { LinkButton } from "../../ui/LinkButton";
import { Notice } from "../../ui/Notice";
import { Loaded } from "../../ui/states";
import { dismissAlert, placeOf } from "../alerts/alert-data";
import { SmallButton } from "../parts/controls";
import { adminPath } from "../paths";

const attentionQuery = graphql(`
  query AdminAttention {
    operatorAlerts(first: 3) { nodes { id kind title message createdAt } pageInfo { hasNextPage } }
    providers { id status }
    jobs(states: [DISCARDED], first: 1) { nodes { id } }
  }
`);

/** What is wrong now, and raises no alert of its own. */
function troublesIn({ operatorAlerts, providers, jobs }: AdminAttentionQuery) {
  const isAlerted = operatorAlerts.nodes.some(({ kind }) => kind === "PROVIDER_KEY");
  const failing = providers.filter(({ status }) => status === "UNREACHABLE" || (status === "INVALID" && !isAlerted));
  return [
    operatorAlerts.pageInfo.hasNextPage && { text: "More alerts are open.", to: adminPath("alerts"), link: "See all" },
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
    jobs.nodes.length > 0 && {
      text: "A job has failed its last try.",
      to: `${adminPath("jobs")}?show=failed`,
      link: "See jobs",
    },
  ].filter((trouble) => trouble !== false);
}

/** With nothing wrong, this takes no room. */
export function Attention() {
  const query = useGraph(attentionQuery, {}, { poll: () => 30_000 });
  if (query.isPending) return <span aria-busy hidden />;
  return (
    <Loaded query={query}>
      {(data) => {
        const notices = [
          ...data.operatorAlerts.nodes.map((alert) => <AlertNotice key={alert.id} {...alert} />),
          ...troublesIn(data).map(({ text, to, link }) => (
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
          )),
        ];
        return notices.length > 0 && <Stack gap="xs">{notices}</Stack>;
      }}
    </Loaded>
  );
}

function AlertNotice({ id, kind, title, message, createdAt }: AdminAttentionQuery["operatorAlerts"]["nodes"][number]) {
  const actions = (
    <>
      <LinkButton size="xs" to={placeOf(kind)}>
        Look into it
      </LinkButton>
      <SmallButton label={`Dismiss: ${title}`} onClick={() => dismissAlert(id)}>
        Dismiss
      </SmallButton>
    </>
  );
  return (
    <Notice tone="warning" action={actions}>
      <b>{title}</b>{" "}
      <Text span size="xs" c="dimmed">
        {formatRelative(createdAt)}
      </Text>
      <div>{message}</div>
    </Notice>
  );
}
