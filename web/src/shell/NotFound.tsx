import { Button } from "@mantine/core";
import { Link } from "react-router";
import paths from "../../paths.json";
import { Page } from "../ui/Page";

export function NotFound() {
  return (
    <Page title="Page not found" description="There is no such page here, or your account cannot open it.">
      <Button component={Link} to={paths.overview} variant="default" w="fit-content">
        Go to the overview
      </Button>
    </Page>
  );
}
