import { NativeSelect, Text } from "@mantine/core";
import { graphql } from "../../api/generated";
import { mutate } from "../../api/queries";
import { FormDialog } from "../../ui/Dialog";
import { useServerForm } from "../../ui/form";
import { Notice } from "../../ui/Notice";
import { toast } from "../../ui/toast";
import { AllowanceFields, readAllowance, typedAllowance } from "../plans/allowance";
import { planOptions, useAllPlans } from "../plans/plan-data";
import type { UserDialogProps } from "./user-data";

const planMutation = graphql(`
  mutation AdminSetUserPlan($userId: ID!, $planId: ID!) { setUserPlan(userId: $userId, planId: $planId) { id } }
`);

const quotaMutation = graphql(`
  mutation AdminSetUserQuota($userId: ID!, $limits: AllowanceInput!) { setUserQuota(userId: $userId, limits: $limits) { id } }
`);

export function ChangePlanDialog({ user, onClose }: UserDialogProps) {
  const plans = useAllPlans().data?.allPlans.filter((plan) => !plan.archivedAt || plan.id === user.plan.id) ?? [];
  const form = useServerForm({
    initialValues: { planId: user.plan.id },
    async submit({ planId }) {
      await mutate(planMutation, { userId: user.id, planId });
      toast("Plan changed.");
      onClose();
    },
  });
  return (
    <FormDialog title="Change plan" form={form} submitLabel="Change" onClose={onClose}>
      {user.subscription && (
        <Notice tone="warning">Stripe goes on billing their subscription until it is cancelled.</Notice>
      )}
      <NativeSelect
        label="Plan"
        description="What they have used of an allowance stays used."
        data={planOptions(plans)}
        data-autofocus
        {...form.getInputProps("planId")}
      />
    </FormDialog>
  );
}

export function QuotaDialog({ user, onClose }: UserDialogProps) {
  const form = useServerForm({
    initialValues: { limits: typedAllowance(user.quotaOverride) },
    async submit({ limits }) {
      await mutate(quotaMutation, { userId: user.id, limits: readAllowance("limits", limits) });
      toast("Quota saved.");
      onClose();
    },
  });
  return (
    <FormDialog title="Edit quota" size="lg" form={form} submitLabel="Save" onClose={onClose}>
      <Text size="sm">
        {user.plan.allowance
          ? "These limits are for this user alone. An empty field keeps the default."
          : "A monthly limit gives this user an allowance. Empty the fields to take it away."}
      </Text>
      <AllowanceFields path="limits" field={form.getInputProps} usual={user.plan.allowance} />
    </FormDialog>
  );
}
