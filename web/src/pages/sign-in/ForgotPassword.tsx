import { Anchor, Text, TextInput } from "@mantine/core";
import { useState } from "react";
import { Link } from "react-router";
import paths from "../../../paths.json";
import { graphql } from "../../api/generated";
import { mutate } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { Form, useServerForm } from "../../ui/form";
import { SignInCard } from "./SignInCard";

const requestMutation = graphql(`
  mutation RequestPasswordReset($email: String!) { requestPasswordReset(email: $email) }
`);

export default function ForgotPassword() {
  const footer = (
    <Anchor component={Link} to={paths.signIn} inherit>
      Back to sign-in
    </Anchor>
  );
  return (
    <SignInCard title="Reset your password" footer={footer}>
      {useDeployment().hasMail ? (
        <Request />
      ) : (
        <Text>This server sends no mail. Ask its operator for a reset link.</Text>
      )}
    </SignInCard>
  );
}

function Request() {
  const [isSent, setSent] = useState(false);
  const form = useServerForm({
    initialValues: { email: "" },
    submit: (values) => mutate(requestMutation, values).then(() => setSent(true)),
  });
  if (isSent) {
    return (
      <Text role="status">If {form.values.email} has an account, a link is on its way. It works for an hour.</Text>
    );
  }
  return (
    <Form form={form} submitLabel="Send a link" fullWidth>
      <TextInput label="Email" type="email" autoComplete="username" autoFocus {...form.getInputProps("email")} />
    </Form>
  );
}
