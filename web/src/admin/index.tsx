import { Route, Routes } from "react-router";
import { NotFound } from "../shell/NotFound";

/** The pages under /admin. Only an admin gets this far. */
export default function AdminRoutes() {
  return (
    <Routes>
      <Route path="*" element={<NotFound />} />
    </Routes>
  );
}
