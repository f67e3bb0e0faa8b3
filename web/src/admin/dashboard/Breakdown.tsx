import { Group } from "@mantine/core";
import { useState } from "react";
import { useDeployment } from "../../api/session";
import { formatMoney, nanos, sum } from "../../format/money";
import { formatCompact, formatCount } from "../../format/numbers";
import { allTokens } from "../../parts/usage-groups";
import { Choice, oneOf } from "../../ui/Choice";
import { type Column, DataTable } from "../../ui/DataTable";
import { Section } from "../../ui/Section";
import { Empty, Loaded } from "../../ui/states";
import { useUrlState } from "../../ui/url-state";
import { SmallButton } from "../parts/controls";
import { UserLink } from "../parts/links";
import { useRange } from "../parts/range";
import { type UsageGroup, useGlobalUsage } from "./usage-data";

const splits = { model: "By model", user: "By user" };
const FIRST_ROWS = 10;
const MORE_ROWS = 50;

function money(header: string, amount: (group: UsageGroup) => string | bigint, wideOnly = true): Column<UsageGroup> {
  return { header, align: "right", wideOnly, cell: (group) => formatMoney(amount(group)) };
}

export function Breakdown() {
  const { hasCredits } = useDeployment();
  const [url, setUrl] = useUrlState({ by: "model" });
  const by = oneOf(splits, url.by, "model");
  const query = useGlobalUsage([by === "model" ? "MODEL" : "USER"], useRange().from);
  const [shown, setShown] = useState(FIRST_ROWS);
  const has = (part: "allowancePaid" | "shortfall") =>
    hasCredits && Boolean(query.data?.some((g) => nanos(g[part]) > 0n));
  return (
    <Section
      title="Usage"
      description={has("allowancePaid") && "A row's margin counts what allowances paid, at the models' prices."}
      actions={<Choice label="Split" options={splits} value={by} onChange={(by) => setUrl({ by })} />}
      flush
    >
      <Loaded query={query}>
        {(groups) => (
          <>
            <DataTable
              label="Usage"
              rows={[...groups].sort((a, b) => Number(nanos(b.providerCost) - nanos(a.providerCost))).slice(0, shown)}
              rowKey={(group) => group.model ?? group.userId ?? ""}
              empty={<Empty title="No requests in this period" />}
              columns={[
                by === "model"
                  ? { header: "Model", cell: ({ model }) => model }
                  : { header: "User", cell: ({ userId, email }) => <UserLink id={userId ?? ""} email={email} /> },
                { header: "Requests", align: "right", wideOnly: hasCredits, cell: (g) => formatCount(g.requests) },
                { header: "Tokens", align: "right", wideOnly: true, cell: (g) => formatCompact(allTokens(g)) },
                hasCredits && money("Credits spent", (g) => g.charged),
                has("allowancePaid") && money("Allowances", (g) => g.allowancePaid),
                has("shortfall") && money("Shortfall", (g) => g.shortfall),
                money("Provider cost", (g) => g.providerCost, false),
                hasCredits && money("Margin", (g) => sum([g.charged, g.allowancePaid]) - nanos(g.providerCost), false),
              ]}
            />
            {groups.length > shown && (
              <Group justify="center" p="xs">
                <SmallButton onClick={() => setShown(shown + MORE_ROWS)}>Show more</SmallButton>
              </Group>
            )}
          </>
        )}
      </Loaded>
    </Section>
  );
}
