import { graphql } from "../api/generated";
import type { OffersQuery } from "../api/generated/graphql";
import { useGraph } from "../api/queries";
import { nanos } from "../format/money";

const offersQuery = graphql(`
  query Offers {
    models(all: true) {
      id displayName provider capability unlockedBy usesOwnKey includedIn { name } price { input output }
    }
  }
`);

export type Offer = OffersQuery["models"][number];

/** The catalog as this user finds it. */
export function useOffers() {
  return useGraph(offersQuery, {});
}

export function isLocked(offer: Offer): boolean {
  return offer.unlockedBy.length > 0;
}

export function lacksProviderKey(offer: Offer): boolean {
  return offer.unlockedBy.includes("SYSTEM_KEY");
}

/** The model to try first: the cheapest real one that is open, or else the nearest to that. */
export function firstModel(offers: Offer[]): Offer | undefined {
  const rank = (offer: Offer) =>
    (lacksProviderKey(offer) ? 4 : 0) + (isLocked(offer) ? 2 : 0) + (offer.provider === "tollgate" ? 1 : 0);
  const price = (offer: Offer) => nanos(offer.price.output ?? "0");
  return offers
    .filter(({ capability }) => capability === "TEXT")
    .sort((a, b) => rank(a) - rank(b) || Number(price(a) - price(b)))[0];
}
