import { Stack, Title } from "@mantine/core";
import { useEffect, useRef } from "react";
import { graphql } from "../../api/generated";
import type { AdminRequestQuery } from "../../api/generated/graphql";
import { usePager } from "../../api/pages";
import { useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { formatExact } from "../../format/money";
import { About, Parts } from "../../pages/usage/RequestDetails";
import { requestColumns } from "../../pages/usage/RequestLog";
import { PagedTable } from "../../ui/DataTable";
import { SidePanel } from "../../ui/Dialog";
import { DownloadButton } from "../../ui/Download";
import { Fact, Facts } from "../../ui/Facts";
import { Section } from "../../ui/Section";
import { Empty, Loaded } from "../../ui/states";
import { useUrlState } from "../../ui/url-state";
import { SmallButton } from "../parts/controls";

const requestsQuery = graphql(`
  query AdminUserRequests($userId: ID!, $keyId: ID, $after: String) {
    user(id: $userId) {
      usage(first: 10, after: $after, filter: { keyId: $keyId }) {
        nodes { ...RequestRow }
        pageInfo { hasNextPage endCursor }
      }
    }
  }
`);

const requestQuery = graphql(`
  query AdminRequest($userId: ID!, $id: ID!) {
    user(id: $userId) {
      usageRecord(id: $id) { ...RequestDetail upstreamModel attempts providerCost shortfall }
    }
  }
`);

export function UserRequests({ userId }: { userId: string }) {
  const { hasCredits } = useDeployment();
  const [url, setUrl] = useUrlState({ key: "", request: "" });
  const keyId = url.key || null;
  const pager = usePager(keyId);
  const query = useGraph(requestsQuery, { userId, keyId, after: pager.after }, { keepPrevious: true });
  const open = (request: string) => setUrl({ request });

  // A key's "View usage" is far above.
  const section = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (keyId) section.current?.scrollIntoView({ block: "center" });
  }, [keyId]);

  return (
    <div ref={section}>
      <Section
        title={keyId ? "Requests of one key" : "Requests"}
        actions={
          <>
            {keyId && <SmallButton onClick={() => setUrl({ key: null })}>Show all</SmallButton>}
            <DownloadButton path="/api/v1/usage/export.csv" query={{ user: userId, key_id: keyId }} />
          </>
        }
        flush
      >
        <PagedTable
          label="Requests"
          query={query}
          pager={pager}
          pick={({ user }) => user?.usage}
          rowKey={(row) => row.id}
          onRowClick={(row) => open(row.id)}
          empty={<Empty title="No requests yet" />}
          columns={requestColumns(hasCredits, open)}
        />
      </Section>
      {url.request && <RequestDrawer userId={userId} id={url.request} onClose={() => setUrl({ request: null })} />}
    </div>
  );
}

function RequestDrawer({ userId, id, onClose }: { userId: string; id: string; onClose: () => void }) {
  const query = useGraph(requestQuery, { userId, id });
  return (
    <SidePanel title="Request" onClose={onClose}>
      <Loaded query={query}>
        {({ user }) =>
          user?.usageRecord ? (
            <Stack gap="lg">
              <About {...user.usageRecord} />
              <Parts {...user.usageRecord} />
              <OperatorFacts {...user.usageRecord} />
            </Stack>
          ) : (
            <Empty title="No such request">It is still open, or it is another user's.</Empty>
          )
        }
      </Loaded>
    </SidePanel>
  );
}

function OperatorFacts(request: NonNullable<NonNullable<AdminRequestQuery["user"]>["usageRecord"]>) {
  const { hasCredits } = useDeployment();
  return (
    <Stack gap="xs">
      <Title order={3}>Cost and route</Title>
      <Facts>
        <Fact label="At the model's prices">{formatExact(request.cost)}</Fact>
        <Fact label="From the allowance">{formatExact(request.allowancePaid)}</Fact>
        {hasCredits && <Fact label="From credits">{formatExact(request.charged)}</Fact>}
        {hasCredits && <Fact label="Shortfall">{formatExact(request.shortfall)}</Fact>}
        <Fact label="Provider cost">
          {request.keySource === "USER" ? "None: their own key" : formatExact(request.providerCost)}
        </Fact>
        <Fact label="Upstream model">{request.upstreamModel ?? "–"}</Fact>
        <Fact label="Routes tried">{request.attempts ?? "–"}</Fact>
      </Facts>
    </Stack>
  );
}
