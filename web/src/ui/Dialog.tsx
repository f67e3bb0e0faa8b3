import { Modal, type ModalProps, Text } from "@mantine/core";
import { type ReactNode, useEffect, useState } from "react";
import { Form, useServerForm } from "./form";

/** Gives the focus back to where it was when the caller was mounted. */
export function useReturnFocus() {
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
    <Dialog title={title} onClose={onClose}>
      <Form form={form} submitLabel={confirmLabel} onCancel={onClose} isDestructive={isDestructive}>
        <Text component="div">{children}</Text>
      </Form>
    </Dialog>
  );
}
