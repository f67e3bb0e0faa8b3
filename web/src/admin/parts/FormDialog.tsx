import type { ComponentProps } from "react";
import { Dialog } from "../../ui/Dialog";
import { Form } from "../../ui/form";

type Props = Omit<ComponentProps<typeof Form>, "onCancel"> & { title: string; size?: string; onClose: () => void };

export function FormDialog({ title, size, onClose, ...form }: Props) {
  return (
    <Dialog title={title} size={size} onClose={onClose}>
      <Form {...form} onCancel={onClose} />
    </Dialog>
  );
}
