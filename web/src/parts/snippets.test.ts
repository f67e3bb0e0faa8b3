import { execSync } from "node:child_process";
import { expect, test } from "vitest";
import { snippet } from "./snippets";

test("the shell reads a model's name as text", () => {
  const model = `it's "$HOME" \`id\``;
  const command = snippet("curl", "http://127.0.0.1", "sk-1", model).replace("curl", "printf '%s\\n'");
  const body = execSync(command, { encoding: "utf8" }).trim().split("\n").at(-1);
  expect(JSON.parse(body).model).toBe(model);
});
