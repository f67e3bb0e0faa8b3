import { Stack } from "@mantine/core";
import { useState } from "react";
import { Choice } from "../ui/Choice";
import { CodeBlock } from "../ui/Copy";
import { Loaded } from "../ui/states";
import { firstModel, useOffers } from "./models";
import { type Language, languages, snippet } from "./snippets";

/** `models` is the key's own list, if it has one. */
export function Snippet({ secret, models }: { secret: string; models?: string[] | null }) {
  const [language, setLanguage] = useState<Language>("curl");
  return (
    <Loaded query={useOffers()} height={120}>
      {(offers) => {
        const model = firstModel(offers.models.filter(({ id }) => !models || models.includes(id)));
        return (
          <Stack gap="xs">
            <div>
              <Choice label="Language" options={languages} value={language} onChange={setLanguage} />
            </div>
            <CodeBlock label="snippet" code={snippet(language, location.origin, secret, model?.id ?? "MODEL")} />
          </Stack>
        );
      }}
    </Loaded>
  );
}
