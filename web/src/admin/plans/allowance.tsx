import { SimpleGrid, TextInput, type TextInputProps } from "@mantine/core";
import { graphql } from "../../api/generated";
import type { AdminAllowanceFragment as Allowance } from "../../api/generated/graphql";
import { asTyped, MoneyInput, readOptionalAmount, readOptionalCount } from "../../ui/fields";

graphql(`
  fragment AdminAllowance on Allowance {
    monthlySpend monthlyTokens dailyTextRequests dailyImageRequests dailyEmbeddingRequests
  }
`);

export const limitLabels = {
  monthlySpend: "Included usage a month",
  monthlyTokens: "Tokens a month",
  dailyTextRequests: "Text requests a day",
  dailyImageRequests: "Image requests a day",
  dailyEmbeddingRequests: "Embedding requests a day",
} satisfies Record<keyof Allowance, string>;

export const limitNames = Object.keys(limitLabels) as (keyof Allowance)[];

type Typed = Record<keyof Allowance, string>;

export function typedAllowance(allowance: Allowance | null | undefined): Typed {
  return Object.fromEntries(limitNames.map((name) => [name, asTyped(allowance?.[name])])) as Typed;
}

export function readAllowance(path: string, typed: Typed): Allowance {
  const read = (name: keyof Allowance) => (name === "monthlySpend" ? readOptionalAmount : readOptionalCount);
  return Object.fromEntries(limitNames.map((name) => [name, read(name)(`${path}.${name}`, typed[name])])) as Allowance;
}

interface Props {
  path: string;
  field: (path: string) => TextInputProps;
  /** What an empty field falls back on. */
  usual?: Allowance | null;
}

export function AllowanceFields({ path, field, usual }: Props) {
  return (
    <SimpleGrid cols={{ base: 1, xs: 2 }} verticalSpacing="sm">
      {limitNames.map((name) => {
        const Field = name === "monthlySpend" ? MoneyInput : TextInput;
        const placeholder = asTyped(usual?.[name]) || "No limit";
        return <Field key={name} label={limitLabels[name]} placeholder={placeholder} {...field(`${path}.${name}`)} />;
      })}
    </SimpleGrid>
  );
}
