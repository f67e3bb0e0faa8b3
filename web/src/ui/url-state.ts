import { useSearchParams } from "react-router";

/** Keeps a page's filters in its URL. A value at its default is left out. */
export function useUrlState<Name extends string>(defaults: Record<Name, string>) {
  const [params, setParams] = useSearchParams();
  const values = { ...defaults };
  for (const name in defaults) values[name] = params.get(name) ?? defaults[name];

  function update(changes: Partial<Record<Name, string | null>>) {
    // The router's own copy lags a render behind, and would undo a change made just before.
    const next = new URLSearchParams(location.search);
    for (const name in changes) {
      const value = changes[name];
      if (value && value !== defaults[name]) next.set(name, value);
      else next.delete(name);
    }
    setParams(next, { replace: true });
  }
  return [values, update] as const;
}
