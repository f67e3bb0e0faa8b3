import { ActionIcon, Button, Menu, NativeSelect, TextInput, type TextInputProps } from "@mantine/core";
import { Ellipsis, Search } from "lucide-react";
import type { ReactNode } from "react";
import { useAction } from "../../ui/toast";

/** Options for a select, from the text of each value. */
export function optionsOf(labels: Record<string, string>) {
  return Object.entries(labels).map(([value, label]) => ({ value, label }));
}

interface FilterProps {
  label: string;
  options: { value: string; label: string }[];
  value: string;
  onChange: (value: string) => void;
}

export function Filter({ label, options, value, onChange }: FilterProps) {
  return (
    <NativeSelect
      size="xs"
      aria-label={label}
      data={options}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value)}
    />
  );
}

export function SearchField({ label, ...props }: TextInputProps & { label: string }) {
  return (
    <TextInput
      type="search"
      size="xs"
      aria-label={label}
      placeholder={label}
      leftSection={<Search size={14} />}
      {...props}
    />
  );
}

interface SmallButtonProps {
  /** For a screen reader, where each row has a button with the same text. */
  label?: string;
  onClick: () => unknown;
  children: ReactNode;
}

/** A row's or a card's button. It is busy until its action ends, and shows a failure as a toast. */
export function SmallButton({ label, onClick, children }: SmallButtonProps) {
  const { run, isBusy } = useAction(async () => onClick());
  return (
    <Button size="xs" variant="default" aria-label={label} loading={isBusy} onClick={run}>
      {children}
    </Button>
  );
}

export function MoreMenu({ label, isLarge, children }: { label: string; isLarge?: boolean; children: ReactNode }) {
  return (
    <Menu>
      <Menu.Target>
        <ActionIcon
          variant={isLarge ? "default" : "subtle"}
          size={isLarge ? 36 : undefined}
          color="gray"
          aria-label={label}
        >
          <Ellipsis size={16} />
        </ActionIcon>
      </Menu.Target>
      <Menu.Dropdown miw={170}>{children}</Menu.Dropdown>
    </Menu>
  );
}

export const danger = "var(--mantine-color-error)";
