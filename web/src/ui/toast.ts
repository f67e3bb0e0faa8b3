import { notifications } from "@mantine/notifications";
import { useState } from "react";
import { messageOf } from "../api/client";

const closeButtonProps = { "aria-label": "Dismiss" };

export function toast(message: string) {
  notifications.show({ message, color: "green", withBorder: true, closeButtonProps });
}

export function toastError(error: unknown) {
  notifications.show({ message: messageOf(error), color: "red", withBorder: true, autoClose: false, closeButtonProps });
}

/** For a button outside a form: it knows when it is busy, and shows a failure as a toast. */
export function useAction<Arguments extends unknown[]>(action: (...args: Arguments) => Promise<unknown>) {
  const [isBusy, setBusy] = useState(false);
  async function run(...args: Arguments) {
    setBusy(true);
    await action(...args).catch(toastError);
    setBusy(false);
  }
  return { run, isBusy };
}
