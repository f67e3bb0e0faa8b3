import { Typography } from "@mantine/core";
import { isValidElement, type ReactNode } from "react";
import ReactMarkdown, { type Components } from "react-markdown";
import remarkGfm from "remark-gfm";
import { CodeBlock } from "../../ui/Copy";
import classes from "./chat.module.css";

function OutsideLink({ href, children }: { href?: string; children?: ReactNode }) {
  return (
    <a href={href || undefined} target="_blank" rel="noreferrer nofollow">
      {children}
    </a>
  );
}

const components: Components = {
  h1: "h2",
  a: OutsideLink,
  // Loading an image would let a model's output send the conversation to any address.
  img: ({ src, alt }) => <OutsideLink href={src}>{alt || "Image"}</OutsideLink>,
  input: ({ checked }) => (checked ? "☑" : "☐"),
  pre: ({ children }) => {
    const code = isValidElement<{ children?: string }>(children) ? children.props.children : "";
    return <CodeBlock label="code" code={code?.trimEnd() ?? ""} />;
  },
};

const plugins = [remarkGfm];

/** HTML in the text stays text. */
export function Markdown({ text }: { text: string }) {
  return (
    <Typography className={classes.answer}>
      <ReactMarkdown remarkPlugins={plugins} components={components}>
        {text}
      </ReactMarkdown>
    </Typography>
  );
}
