import paths from "../../paths.json";

export type AdminPage =
  "alerts" | "codes" | "users" | "models" | "providers" | "plans" | "limits" | "payments" | "books" | "jobs" | "log";

export function adminPath(page: AdminPage): string {
  return `${paths.admin}/${page}`;
}

export function userPath(id: string): string {
  return `${adminPath("users")}/${encodeURIComponent(id)}`;
}

/** A model's id can hold slashes and dots, so it goes in the query. */
export function modelPath(id: string): string {
  return `${adminPath("models")}/edit?${new URLSearchParams({ id })}`;
}
