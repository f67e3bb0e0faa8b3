import { TextInput } from "@mantine/core";
import { useState } from "react";
import { graphql } from "../../api/generated";
import { mutate } from "../../api/queries";
import { formatBalance, formatExact } from "../../format/money";
import { FormDialog } from "../../ui/Dialog";
import { MoneyInput, readAmount } from "../../ui/fields";
import { useServerForm } from "../../ui/form";
import { toast } from "../../ui/toast";
import type { UserDialogProps } from "./user-data";

const grantMutation = graphql(`
  mutation AdminGrantCredits($input: GrantCreditsInput!) { wallet: grantCredits(input: $input) { balance } }
`);

const correctMutation = graphql(`
  mutation AdminCorrectCredits($input: CorrectCreditsInput!) { wallet: correctCredits(input: $input) { balance } }
`);

/** crypto.randomUUID is missing on plain HTTP. */
function newIdempotencyKey(): string {
  return `console-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
}

function useCreditForm({ user, onClose }: UserDialogProps, isCorrection: boolean) {
  // One key for the dialog's life, so that sending again after a lost answer cannot pay twice.
  const [idempotencyKey] = useState(newIdempotencyKey);
  return useServerForm({
    initialValues: { amount: "", reason: "" },
    async submit(values) {
      const amount = readAmount("amount", values.amount, { allowNegative: isCorrection });
      const input = { userId: user.id, amount, reason: values.reason, idempotencyKey };
      const { wallet } = await mutate(isCorrection ? correctMutation : grantMutation, { input });
      toast(
        `${isCorrection ? "Corrected by" : "Granted"} ${formatExact(amount)}. The balance is ${formatBalance(wallet.balance)}.`,
      );
      onClose();
    },
  });
}

const reasonField = { label: "Reason", description: "The user sees it in their ledger." };

export function GrantDialog(props: UserDialogProps) {
  const form = useCreditForm(props, false);
  return (
    <FormDialog title="Grant credits" form={form} submitLabel="Grant" onClose={props.onClose}>
      <MoneyInput label="Amount" data-autofocus {...form.getInputProps("amount")} />
      <TextInput {...reasonField} {...form.getInputProps("reason")} />
    </FormDialog>
  );
}

export function CorrectDialog(props: UserDialogProps) {
  const form = useCreditForm(props, true);
  return (
    <FormDialog title="Correct the balance" form={form} submitLabel="Correct" onClose={props.onClose}>
      <MoneyInput
        label="Amount"
        description={`Added to the balance of ${formatExact(props.user.wallet.balance)}. Write -5 to take $5 away.`}
        inputMode="text"
        data-autofocus
        {...form.getInputProps("amount")}
      />
      <TextInput {...reasonField} {...form.getInputProps("reason")} />
    </FormDialog>
  );
}
