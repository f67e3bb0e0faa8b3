import type { KeyTestStatus } from "../api/generated/graphql";
import { Status, type Tone } from "../ui/Status";

const statuses: Record<KeyTestStatus, [Tone, string]> = {
  PENDING: ["neutral", "Testing…"],
  VALID: ["good", "Connected"],
  INVALID: ["bad", "Key refused"],
  UNREACHABLE: ["warning", "Unreachable"],
};

export function KeyTestBadge({ status }: { status: KeyTestStatus }) {
  const [tone, text] = statuses[status];
  return <Status tone={tone}>{text}</Status>;
}
