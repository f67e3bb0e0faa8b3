import { Button, type ButtonProps, Group } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { graphql } from "../api/generated";
import { mutate, useGraph } from "../api/queries";
import { useDeployment } from "../api/session";
import { formatPrice, nanos } from "../format/money";
import { Dialog } from "../ui/Dialog";
import { MoneyInput, readAmount } from "../ui/fields";
import { Form, useServerForm } from "../ui/form";
import { Loaded } from "../ui/states";

const termsQuery = graphql(`
  query TopUpTerms { deployment { topUp { minimum maximum } } }
`);

const checkoutMutation = graphql(`
  mutation CreateCreditCheckout($input: CreditCheckoutInput!) { createCreditCheckout(input: $input) { url } }
`);

const commonAmounts = ["10", "25", "50", "100"];

/** Absent where nothing can be bought. */
export function TopUpButton(props: ButtonProps) {
  const [isOpen, dialog] = useDisclosure();
  if (!useDeployment().takesPayments) return null;
  return (
    <>
      <Button onClick={dialog.open} {...props}>
        Add credits
      </Button>
      {isOpen && <TopUpDialog onClose={dialog.close} />}
    </>
  );
}

export function TopUpDialog({ onClose }: { onClose: () => void }) {
  const query = useGraph(termsQuery, {});
  return (
    <Dialog title="Add credits" onClose={onClose}>
      <Loaded query={query}>
        {({ deployment: { topUp } }) => topUp && <TopUpForm {...topUp} onCancel={onClose} />}
      </Loaded>
    </Dialog>
  );
}

function TopUpForm({ minimum, maximum, onCancel }: { minimum: string; maximum: string; onCancel: () => void }) {
  const offered = commonAmounts.filter((amount) => nanos(amount) >= nanos(minimum) && nanos(amount) <= nanos(maximum));
  const form = useServerForm({
    initialValues: { amount: offered[0] ?? minimum },
    async submit({ amount }) {
      const input = { amount: readAmount("amount", amount) };
      location.assign((await mutate(checkoutMutation, { input })).createCreditCheckout.url);
    },
  });
  return (
    <Form form={form} submitLabel="Continue to payment" onCancel={onCancel}>
      <Group gap="xs" grow>
        {offered.map((amount) => (
          <Button
            key={amount}
            px={0}
            variant={form.values.amount === amount ? "light" : "default"}
            aria-pressed={form.values.amount === amount}
            onClick={() => form.setFieldValue("amount", amount)}
          >
            {formatPrice(amount)}
          </Button>
        ))}
      </Group>
      <MoneyInput
        label="Amount"
        description={`From ${formatPrice(minimum)} to ${formatPrice(maximum)}. You pay on Stripe's page.`}
        {...form.getInputProps("amount")}
      />
    </Form>
  );
}
