import { Navigate, Outlet, useLocation, useSearchParams } from "react-router";
import paths from "../../paths.json";
import { useSession } from "../api/session";

/** The address of a sign-in or sign-up page that leads on to `next`. */
export function withNext(path: string, next: string): string {
  return next === paths.overview ? path : `${path}?${new URLSearchParams({ next })}`;
}

export function SignedInOnly() {
  const { pathname, search } = useLocation();
  return useSession().me ? <Outlet /> : <Navigate to={withNext(paths.signIn, pathname + search)} replace />;
}

export function SignedOutOnly() {
  const next = useSearchParams()[0].get("next") ?? "";
  const isOwnPath = /^\/[a-z]/.test(next);
  return useSession().me ? <Navigate to={isOwnPath ? next : paths.overview} replace /> : <Outlet />;
}
