import { TextInput } from "@mantine/core";
import { Search } from "lucide-react";
import { useState } from "react";
import { graphql } from "../../api/generated";
import type { PriceListQuery } from "../../api/generated/graphql";
import { useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { formatExact } from "../../format/money";
import { formatCompact } from "../../format/numbers";
import { providerName } from "../../format/providers";
import { type Column, DataTable, TwoLines } from "../../ui/DataTable";
import { Section } from "../../ui/Section";
import { Status } from "../../ui/Status";
import { Empty, Loaded } from "../../ui/states";

const priceListQuery = graphql(`
  query PriceList {
    priceList {
      id displayName provider contextWindow includedIn { name tier }
      price { input output cacheRead cacheWrite perImage perSearch }
      longContext { aboveInputTokens price { input output cacheRead cacheWrite } }
    }
  }
`);

type Model = PriceListQuery["priceList"][number];

function tokenPrice(header: string, part: "input" | "output" | "cacheRead" | "cacheWrite"): Column<Model> {
  return {
    header,
    align: "right",
    wideOnly: part.startsWith("cache"),
    cell: ({ price, longContext }) => {
      const steps = longContext.map(({ aboveInputTokens, price: { [part]: amount } }) => (
        <div key={aboveInputTokens}>{amount && `${formatExact(amount)} over ${formatCompact(aboveInputTokens)}`}</div>
      ));
      const extra =
        (part === "output" && price.perImage && `${formatExact(price.perImage)} an image`) ||
        (part === "output" && price.perSearch && `${formatExact(price.perSearch)} a search`);
      return price[part] ? <TwoLines below={[...steps, extra]}>{formatExact(price[part])}</TwoLines> : extra || "–";
    },
  };
}

export function ModelPrices() {
  const { hasPlans, hasCredits } = useDeployment();
  const query = useGraph(priceListQuery, {});
  const [search, setSearch] = useState("");
  const matches = ({ id, displayName, provider }: Model) =>
    `${id} ${displayName} ${provider}`.toLowerCase().includes(search.trim().toLowerCase());
  const searchField = (
    <TextInput
      type="search"
      size="xs"
      aria-label="Search models"
      placeholder="Search models"
      leftSection={<Search size={14} />}
      value={search}
      onChange={(event) => setSearch(event.currentTarget.value)}
    />
  );
  return (
    <Section
      title={hasCredits ? "Model prices" : "Catalog"}
      description="US dollars for a million tokens"
      actions={searchField}
      flush
    >
      <Loaded query={query}>
        {({ priceList }) => (
          <DataTable
            label="Models"
            rows={priceList.filter(matches)}
            rowKey={(model) => model.id}
            empty={<Empty title={search ? "No model matches" : "No models yet"} />}
            columns={[
              {
                header: "Model",
                cell: (model) => <TwoLines below={<code>{model.id}</code>}>{model.displayName}</TwoLines>,
              },
              { header: "Provider", wideOnly: true, cell: ({ provider }) => providerName(provider) },
              hasPlans && {
                header: "Included in",
                cell: ({ includedIn: plan }) =>
                  plan ? <Status tone={plan.tier > 0 ? "info" : "neutral"}>{plan.name}</Status> : "–",
              },
              {
                header: "Context",
                align: "right",
                wideOnly: true,
                cell: ({ contextWindow }) => (contextWindow ? formatCompact(contextWindow) : "–"),
              },
              tokenPrice("Input", "input"),
              tokenPrice("Cache read", "cacheRead"),
              tokenPrice("Cache write", "cacheWrite"),
              tokenPrice("Output", "output"),
            ]}
          />
        )}
      </Loaded>
    </Section>
  );
}
