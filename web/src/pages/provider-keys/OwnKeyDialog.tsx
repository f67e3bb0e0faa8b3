import { PasswordInput, TextInput } from "@mantine/core";
import { graphql } from "../../api/generated";
import type { ProviderConfigInput } from "../../api/generated/graphql";
import { mutate } from "../../api/queries";
import { providerName } from "../../format/providers";
import { FormDialog } from "../../ui/Dialog";
import { useServerForm } from "../../ui/form";

const saveMutation = graphql(`
  mutation SaveOwnKey($input: ProviderConfigInput!) { saveProviderConfig(input: $input) { provider } }
`);

export function saveOwnKey(input: ProviderConfigInput) {
  return mutate(saveMutation, { input });
}

export function OwnKeyDialog({
  provider,
  apiBase,
  onClose,
}: {
  provider: string;
  apiBase: string;
  onClose: () => void;
}) {
  const form = useServerForm({
    initialValues: { apiKey: "", apiBase },
    submit: (values) => saveOwnKey({ provider, ...values }).then(onClose),
  });
  return (
    <FormDialog title={`Your ${providerName(provider)} key`} form={form} submitLabel="Save and test" onClose={onClose}>
      <PasswordInput label="API key" autoComplete="off" data-autofocus {...form.getInputProps("apiKey")} />
      <TextInput
        label="API base"
        description="Optional: for a proxy or another region."
        placeholder="The provider's usual address"
        inputMode="url"
        autoComplete="off"
        {...form.getInputProps("apiBase")}
      />
    </FormDialog>
  );
}
