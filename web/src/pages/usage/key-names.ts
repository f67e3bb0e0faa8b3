import type { UsageGroup } from "../../parts/usage-groups";

/** Each key's name by its id. Keys that share a name get the end of their id too. */
export function keyNames(groups: Pick<UsageGroup, "keyId" | "keyName">[]): Map<string, string> {
  const names = new Map(groups.map(({ keyId, keyName }) => [keyId ?? "", keyName ?? ""]));
  const all = [...names.values()];
  const isShared = (name: string) => all.indexOf(name) !== all.lastIndexOf(name);
  const distinct = [...names].map(([id, name]) => [id, isShared(name) ? `${name} (${id.slice(-4)})` : name] as const);
  return new Map(distinct.sort(([, a], [, b]) => a.localeCompare(b)));
}
