import { Box, Group, Select, Text } from "@mantine/core";
import { Lock } from "lucide-react";
import type { Unlock } from "../../api/generated/graphql";
import { type Deployment, useDeployment } from "../../api/session";
import { DOLLAR, formatPrice, nanos } from "../../format/money";
import { providerName } from "../../format/providers";
import { isLocked, lacksProviderKey, type Offer } from "../../parts/models";

const either = new Intl.ListFormat("en-US", { type: "disjunction" });

function unlockText({ unlockedBy, includedIn }: Offer, { hasPlans }: Deployment): string {
  const ways: Record<Unlock, string | false> = {
    PLAN: hasPlans && (includedIn?.name ?? "another plan"),
    CREDITS: "credits",
    OWN_KEY: "your own key",
    SYSTEM_KEY: false,
  };
  const open = unlockedBy.map((unlock) => ways[unlock]).filter((way) => way !== false);
  return open.length > 0 ? `Unlock with ${either.format(open)}` : "Ask the operator";
}

function priceText({ price, usesOwnKey }: Offer): string {
  if (usesOwnKey) return "On your own key";
  return `${formatPrice(price.input ?? "0")} in · ${formatPrice(price.output ?? "0")} out, per million`;
}

/** From $ to $$$$, by the price of output. */
function costMark({ price }: Offer): string {
  const output = nanos(price.output ?? "0");
  return "$".repeat(1 + [2n, 8n, 20n].filter((step) => output > step * DOLLAR).length);
}

interface Props {
  offers: Offer[];
  chosen: Offer;
  onChange: (id: string) => void;
}

export function ModelPicker({ offers, chosen, onChange }: Props) {
  const deployment = useDeployment();
  const byId = new Map(offers.map((offer) => [offer.id, offer]));
  const sorted = offers.toSorted((a, b) => Number(lacksProviderKey(a)) - Number(lacksProviderKey(b)));
  const data = [...new Set(sorted.map(({ provider }) => provider))].map((provider) => ({
    group: providerName(provider),
    items: offers.filter((offer) => offer.provider === provider).map((o) => ({ value: o.id, label: o.displayName })),
  }));
  const noteOn = (offer: Offer) => (isLocked(offer) ? unlockText(offer, deployment) : priceText(offer));
  return (
    <Group gap="xs" wrap="nowrap" miw={0}>
      <Select
        aria-label="Model"
        size="xs"
        w={{ base: 150, xs: 200 }}
        flex="none"
        searchable
        nothingFoundMessage="No model matches"
        maxDropdownHeight={400}
        scrollAreaProps={{ type: "auto" }}
        comboboxProps={{ width: 320, position: "top-start", shadow: "md" }}
        leftSection={isLocked(chosen) && <Lock size={13} />}
        data={data}
        value={chosen.id}
        onChange={(id) => id && onChange(id)}
        onFocus={(event) => event.currentTarget.select()}
        renderOption={({ option }) => {
          const offer = byId.get(option.value) ?? chosen;
          return (
            <Box flex={1} miw={0}>
              <Group gap={6} wrap="nowrap">
                <Text size="sm" fw={offer === chosen ? 600 : undefined} truncate>
                  {offer.displayName}
                </Text>
                {isLocked(offer) && <Lock size={12} />}
                <Text size="xs" ml="auto" title={priceText(offer)}>
                  {costMark(offer)}
                </Text>
              </Group>
              <Text size="xs" opacity={0.8}>
                {noteOn(offer)}
              </Text>
            </Box>
          );
        }}
      />
      <Text size="xs" c="dimmed" lineClamp={2} lh={1.25}>
        {noteOn(chosen)}
      </Text>
    </Group>
  );
}
