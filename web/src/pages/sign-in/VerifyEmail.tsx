import { Text } from "@mantine/core";
import { useLocation, useNavigate } from "react-router";
import paths from "../../../paths.json";
import { graphql } from "../../api/generated";
import { mutate } from "../../api/queries";
import { Form, useServerForm } from "../../ui/form";
import { toast } from "../../ui/toast";
import { SignInCard } from "./SignInCard";

const verifyMutation = graphql(`
  mutation VerifyEmail($input: LinkInput!) { verifyEmail(input: $input) }
`);

/** It takes a click, since mail scanners open links and would use this one up. */
export default function VerifyEmail() {
  const token = useLocation().hash.slice(1);
  const navigate = useNavigate();
  const form = useServerForm({
    initialValues: {},
    async submit() {
      await mutate(verifyMutation, { input: { token } });
      toast("Your address is verified.");
      navigate(paths.overview, { replace: true });
    },
  });
  return (
    <SignInCard title="Verify your address">
      <Form form={form} submitLabel="Verify" fullWidth>
        <Text>Confirm that you made an account on this server.</Text>
      </Form>
    </SignInCard>
  );
}
