import { ActionIcon, Anchor, Menu, TextInput, type TextInputProps } from "@mantine/core";
import { Ellipsis, Search } from "lucide-react";
import type { ReactNode } from "react";

/** Options for a select, from the text of each value. */
export function optionsOf(labels: Record<string, string>) {
  return Object.entries(labels).map(([value, label]) => ({ value, label }));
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

/** The text in a row that opens its details. */
export function DetailsButton(props: { onClick: () => void; fw?: number; children: ReactNode }) {
  return <Anchor component="button" inherit c="inherit" ta="left" {...props} />;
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
