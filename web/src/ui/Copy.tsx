import { ActionIcon } from "@mantine/core";
import { useClipboard } from "@mantine/hooks";
import { Check, Copy } from "lucide-react";
import { useEffect } from "react";
import { toastError } from "./toast";
import classes from "./ui.module.css";

export function CopyButton({ text, label }: { text: string; label: string }) {
  const { copy, copied, error } = useClipboard();
  useEffect(() => {
    // Browsers give the clipboard only to HTTPS and to localhost.
    if (error) toastError(new Error("The browser did not allow copying. Select the text and copy it yourself."));
  }, [error]);
  return (
    <ActionIcon variant="default" onClick={() => copy(text)} aria-label={copied ? "Copied" : `Copy ${label}`}>
      {copied ? <Check size={15} /> : <Copy size={15} />}
    </ActionIcon>
  );
}

export function CodeBlock({ code, label }: { code: string; label: string }) {
  return (
    <figure className={classes.code} aria-label={label}>
      <pre>{code}</pre>
      <CopyButton text={code} label={label} />
    </figure>
  );
}
