import { Braces } from "lucide-react";
import type { Deployment } from "../api/session";
import type { NavItem } from "../shell/navigation";

export function adminNavigation(_deployment: Deployment): (NavItem | false)[] {
  return [{ label: "API playground", to: "/playground", icon: Braces, isExternal: true }];
}
