import { NativeSelect, PasswordInput, TextInput } from "@mantine/core";
import { graphql } from "../../api/generated";
import type { ProviderKind } from "../../api/generated/graphql";
import { mutate } from "../../api/queries";
import { providerName } from "../../format/providers";
import { Confirm, FormDialog } from "../../ui/Dialog";
import { invalid, readOptionalText } from "../../ui/fields";
import { useServerForm } from "../../ui/form";
import type { Provider } from "./Providers";

const saveMutation = graphql(`
  mutation AdminSaveProvider($input: ProviderInput!) { saveProvider(input: $input) { id } }
`);

const deleteMutation = graphql(`
  mutation AdminDeleteProvider($id: ID!) { deleteProvider(id: $id) }
`);

const vendors: ProviderKind[] = ["OPENAI", "ANTHROPIC", "DEEPSEEK", "DASHSCOPE", "ZHIPUAI", "VOLCENGINE"];
const kinds = [
  { value: "OPENAI_COMPATIBLE", label: "Any server with OpenAI's chat format" },
  ...vendors.map((kind) => ({ value: kind, label: providerName(kind.toLowerCase()) })),
];

interface Props {
  provider?: Provider;
  providers: Provider[];
  onClose: () => void;
}

export function ProviderDialog({ provider, providers, onClose }: Props) {
  const form = useServerForm({
    initialValues: {
      id: provider?.id ?? "",
      kind: provider?.kind ?? "OPENAI_COMPATIBLE",
      apiBase: provider?.apiBase ?? "",
      apiKey: "",
    },
    async submit({ kind, apiBase, apiKey, ...values }) {
      const id = values.id.trim();
      if (!provider && providers.some((other) => other.id === id)) throw invalid("id", "Another provider has this ID.");
      await mutate(saveMutation, {
        input: { id, kind, apiBase: readOptionalText(apiBase), apiKey: readOptionalText(apiKey) },
      });
      onClose();
    },
  });
  const field = form.getInputProps;
  const title = provider ? providerName(provider.id) : "Add a provider";
  return (
    <FormDialog title={title} form={form} submitLabel="Save and test" onClose={onClose}>
      {!provider && <TextInput label="ID" description="What routes will call it." data-autofocus {...field("id")} />}
      <NativeSelect label="API" data={kinds} {...field("kind")} />
      <TextInput
        label="API base"
        description="As the vendor's SDK takes it: OpenAI's with /v1, Anthropic's without."
        placeholder={
          form.values.kind === "OPENAI_COMPATIBLE" ? "http://127.0.0.1:11434/v1" : "The vendor's usual address"
        }
        inputMode="url"
        autoComplete="off"
        {...field("apiBase")}
      />
      <PasswordInput
        label="API key"
        description={provider?.maskedKey ? `Leave it empty to keep ${provider.maskedKey}.` : "It is stored encrypted."}
        autoComplete="new-password"
        {...field("apiKey")}
      />
    </FormDialog>
  );
}

export function RemoveProviderDialog({ provider: { id }, onClose }: Required<Props>) {
  return (
    <Confirm
      title={`Remove ${providerName(id)}?`}
      confirmLabel="Remove"
      onConfirm={() => mutate(deleteMutation, { id })}
      onClose={onClose}
    >
      Its key is deleted, and its routes stop being tried within a second.
    </Confirm>
  );
}
