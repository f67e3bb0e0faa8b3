import { graphql } from "../../api/generated";
import type { AdminModelsQuery } from "../../api/generated/graphql";
import { useGraph } from "../../api/queries";

graphql(`
  fragment AdminStep on LongContext { aboveInputTokens price { ...Prices } }
`);

// saveModel replaces a model whole, so this must read every field that it takes.
const modelsQuery = graphql(`
  query AdminModels {
    models(all: true) {
      id displayName capability tierRequired contextWindow maxOutputTokens reasonsUnseen
      price { ...Prices }
      longContext { ...AdminStep }
      routes {
        provider upstreamModel capField uncappedReasoning responses
        cost { ...Prices }
        longContextCost { ...AdminStep }
      }
    }
    providers { id }
    routeHealth { model state }
  }
`);

export type Model = AdminModelsQuery["models"][number];

export const capabilities = { TEXT: "Text", IMAGE: "Images", EMBEDDING: "Embeddings" };

export function useModels() {
  return useGraph(modelsQuery, {});
}

export function isBuiltIn(model: Model): boolean {
  return model.routes.some(({ provider }) => provider === "tollgate");
}
