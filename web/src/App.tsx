import { useQuery } from "@tanstack/react-query";
import { lazy } from "react";
import { Route, Routes } from "react-router";
import paths from "../paths.json";
import { sessionKey } from "./api/queries";
import { readSession, type Session, SessionContext } from "./api/session";
import { SignIn, SignUp } from "./pages/sign-in/SignIn";
import { SignedInOnly, SignedOutOnly } from "./shell/guards";
import { NotFound } from "./shell/NotFound";
import { Shell } from "./shell/Shell";
import { Loaded } from "./ui/states";

const Admin = lazy(() => import("./admin"));

export function App() {
  const query = useQuery({ queryKey: sessionKey, queryFn: readSession });
  return (
    <Loaded query={query}>
      {(session) => (
        <SessionContext value={session}>
          <Pages {...session} />
        </SessionContext>
      )}
    </Loaded>
  );
}

function Pages({ me }: Session) {
  return (
    <Routes>
      <Route element={<Shell />}>
        <Route element={<SignedOutOnly />}>
          <Route path={paths.signIn} element={<SignIn />} />
          <Route path={paths.signUp} element={<SignUp />} />
        </Route>
        <Route element={<SignedInOnly />}>
          {me?.isAdmin && <Route path={`${paths.admin}/*`} element={<Admin />} />}
          <Route path="*" element={<NotFound />} />
        </Route>
      </Route>
    </Routes>
  );
}
