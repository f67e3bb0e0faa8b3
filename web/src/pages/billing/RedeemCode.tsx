import { Button, TextInput } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { graphql } from "../../api/generated";
import { mutate } from "../../api/queries";
import { formatExact } from "../../format/money";
import { Dialog } from "../../ui/Dialog";
import { Form, useServerForm } from "../../ui/form";
import { toast } from "../../ui/toast";

const redeemMutation = graphql(`
  mutation RedeemCode($input: RedeemCodeInput!) { redeemCode(input: $input) { amount } }
`);

export function RedeemButton() {
  const [isOpen, dialog] = useDisclosure();
  return (
    <>
      <Button variant="default" onClick={dialog.open}>
        Redeem a code
      </Button>
      {isOpen && <RedeemDialog onClose={dialog.close} />}
    </>
  );
}

function RedeemDialog({ onClose }: { onClose: () => void }) {
  const form = useServerForm({
    initialValues: { code: "" },
    async submit(input) {
      const { redeemCode } = await mutate(redeemMutation, { input });
      toast(`${formatExact(redeemCode.amount)} of credits added.`);
      onClose();
    },
  });
  return (
    <Dialog title="Redeem a code" onClose={onClose}>
      <Form form={form} submitLabel="Redeem" onCancel={onClose}>
        <TextInput label="Code" autoComplete="off" spellCheck={false} data-autofocus {...form.getInputProps("code")} />
      </Form>
    </Dialog>
  );
}
