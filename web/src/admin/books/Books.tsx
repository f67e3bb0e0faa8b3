import { useDeployment } from "../../api/session";
import { Page } from "../../ui/Page";
import { Audit } from "./Audit";
import { Exports } from "./Exports";
import { Statements } from "./Statements";

export default function Books() {
  return (
    <Page title="Books" description="The figures for your accountant, and the proof that they add up.">
      <Audit />
      {useDeployment().hasCredits && <Statements />}
      <Exports />
    </Page>
  );
}
