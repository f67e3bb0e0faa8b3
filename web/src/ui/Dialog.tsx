import { Drawer, Modal, type ModalProps, Text } from "@mantine/core";
import { type ComponentProps, type ReactNode, useEffect, useState } from "react";
import { Form, useServerForm } from "./form";

/** Gives the focus back to where it was when the caller was mounted. */
function useReturnFocus() {
  const [opener] = useState(() => {
    // A menu's item goes away with its menu, so the menu's button stands in.
    const menuButton = document.activeElement?.closest("[role=menu]")?.getAttribute("aria-labelledby");
    return menuButton ? document.getElementById(menuButton) : (document.activeElement as HTMLElement | null);
  });
  useEffect(() => () => opener?.focus(), [opener]);
}

/** Open for as long as it is rendered, so that its form starts afresh each time. */
export function Dialog(props: Omit<ModalProps, "opened"> & { title: string }) {
  useReturnFocus();
  return <Modal opened closeOnClickOutside={false} returnFocus={false} {...props} />;
}

/** A Dialog at the window's edge, for the details of a row. */
export function SidePanel(props: { title: string; onClose: () => void; children: ReactNode }) {
  useReturnFocus();
  return <Drawer opened returnFocus={false} size="32rem" {...props} />;
}

type FormProps = Omit<ComponentProps<typeof Form>, "onCancel"> & { title: string; size?: string; onClose: () => void };

export function FormDialog({ title, size, onClose, ...form }: FormProps) {
  return (
    <Dialog title={title} size={size} onClose={onClose}>
      <Form {...form} onCancel={onClose} />
    </Dialog>
  );
}

interface ConfirmProps {
  title: string;
  confirmLabel: string;
  /** The dialog closes when this succeeds, and shows its error when it fails. */
  onConfirm: () => Promise<unknown>;
  onClose: () => void;
  isDestructive?: boolean;
  children: ReactNode;
}

export function Confirm({ title, confirmLabel, onConfirm, onClose, isDestructive = true, children }: ConfirmProps) {
  const form = useServerForm({ initialValues: {}, submit: () => onConfirm().then(onClose) });
  return (
    <FormDialog title={title} form={form} submitLabel={confirmLabel} isDestructive={isDestructive} onClose={onClose}>
      <Text component="div">{children}</Text>
    </FormDialog>
  );
}
