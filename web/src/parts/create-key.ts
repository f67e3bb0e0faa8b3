import { graphql } from "../api/generated";
import type { IssuedFragment, KeyInput, KeyKind } from "../api/generated/graphql";
import { mutate } from "../api/queries";

graphql(`
  fragment Issued on IssuedKey { secret key { id name kind models expiresAt } }
`);

const mutations = {
  USER: graphql(`
    mutation CreateApiKey($input: KeyInput!) { issued: createApiKey(input: $input) { ...Issued } }
  `),
  FRIEND: graphql(`
    mutation CreateFriendKey($input: KeyInput!) { issued: createFriendKey(input: $input) { ...Issued } }
  `),
};

export async function createKey(kind: KeyKind, input: KeyInput): Promise<IssuedFragment> {
  return (await mutate(mutations[kind], { input })).issued;
}
