import { Status } from "../../ui/Status";

export function UserBadges(user: { email?: string | null; isAdmin: boolean; suspendedAt?: string | null }) {
  return (
    <>
      {user.isAdmin && <Status tone="info">Admin</Status>}
      {user.suspendedAt && <Status tone="bad">Suspended</Status>}
      {!user.email && <Status>Unclaimed</Status>}
    </>
  );
}
