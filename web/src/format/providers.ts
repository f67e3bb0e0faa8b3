const names = new Map([
  ["openai", "OpenAI"],
  ["anthropic", "Anthropic"],
  ["deepseek", "DeepSeek"],
  ["dashscope", "DashScope"],
  ["zhipuai", "ZhipuAI"],
  ["volcengine", "Volcengine"],
  ["tollgate", "Tollgate"],
]);

/** A provider that the operator added goes by its id. */
export function providerName(id: string): string {
  return names.get(id) ?? id;
}
