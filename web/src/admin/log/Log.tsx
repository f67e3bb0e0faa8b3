import { Box, Group } from "@mantine/core";
import { useState } from "react";
import { graphql } from "../../api/generated";
import type { AdminLogQuery } from "../../api/generated/graphql";
import { usePager } from "../../api/pages";
import { useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { formatFullTime, formatLogTime } from "../../format/time";
import { DetailsButton } from "../../ui/controls";
import { PagedTable, TwoLines } from "../../ui/DataTable";
import { Fact } from "../../ui/Facts";
import { Page } from "../../ui/Page";
import { Section } from "../../ui/Section";
import { Status } from "../../ui/Status";
import { Empty } from "../../ui/states";
import { Details } from "../parts/Details";
import { UserLink } from "../parts/links";
import { actionName, summarize } from "./summary";

const logQuery = graphql(`
  query AdminLog($after: String) {
    adminActions(first: 20, after: $after) {
      nodes { id actorId actorEmail action arguments isConfirmed createdAt }
      pageInfo { hasNextPage endCursor }
    }
  }
`);

const emailQuery = graphql(`
  query AdminUserEmail($id: ID!) { user(id: $id) { email } }
`);

type Action = AdminLogQuery["adminActions"]["nodes"][number];

export default function Log() {
  const { hasPlans } = useDeployment();
  const pager = usePager();
  const query = useGraph(logQuery, { after: pager.after }, { keepPrevious: true });
  const [opened, setOpened] = useState<Action | null>(null);
  return (
    <Page title="Admin log" description="Every change that an admin has made. Keys and passwords are left out.">
      <Section title="Actions" flush>
        <PagedTable
          label="Admin actions"
          query={query}
          pager={pager}
          pick={({ adminActions }) => adminActions}
          rowKey={(row) => row.id}
          onRowClick={setOpened}
          empty={<Empty title="No actions yet" />}
          columns={[
            {
              header: "Action",
              cell: (row) => (
                <TwoLines below={summarize(row.arguments).text}>
                  <Group gap={6}>
                    <DetailsButton fw={500} onClick={() => setOpened(row)}>
                      {actionName(row.action, hasPlans)}
                    </DetailsButton>
                    {!row.isConfirmed && <Status tone="warning">Unconfirmed</Status>}
                  </Group>
                  {summarize(row.arguments).userId && (
                    <Box hiddenFrom="md" fz="xs">
                      <Subject {...row} />
                    </Box>
                  )}
                </TwoLines>
              ),
            },
            { header: "User", wideOnly: true, cell: (row) => <Subject {...row} /> },
            { header: "Admin", wideOnly: true, cell: (row) => row.actorEmail ?? row.actorId },
            { header: "Time", align: "right", cell: (row) => formatLogTime(row.createdAt) },
          ]}
        />
      </Section>
      {opened && (
        <Details title={actionName(opened.action, hasPlans)} args={opened.arguments} onClose={() => setOpened(null)}>
          <Fact label="Time">{formatFullTime(opened.createdAt)}</Fact>
          <Fact label="Admin">
            <UserLink id={opened.actorId} email={opened.actorEmail} />
          </Fact>
          <Fact label="User">
            <Subject {...opened} />
          </Fact>
          {!opened.isConfirmed && <Fact label="Outcome">A crash or an error hides whether it took effect.</Fact>}
        </Details>
      )}
    </Page>
  );
}

function Subject(action: Action) {
  const id = summarize(action.arguments).userId ?? "";
  const query = useGraph(emailQuery, { id }, { enabled: id !== "" });
  if (!id) return "–";
  return query.isPending ? <span aria-busy>…</span> : <UserLink id={id} email={query.data?.user?.email} />;
}
