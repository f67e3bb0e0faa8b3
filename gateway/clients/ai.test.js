import assert from "node:assert/strict";
import { test } from "node:test";
import { createAnthropic } from "@ai-sdk/anthropic";
import { createOpenAI } from "@ai-sdk/openai";
import { generateText, Output, stepCountIs, streamText, tool } from "ai";
import { apiKey, eachWay, lastAnswer, messages, place, url, weather } from "./gateway.js";

globalThis.AI_SDK_LOG_WARNINGS = false;

const openai = createOpenAI({ baseURL: `${url}/v1`, apiKey });
const providers = {
  chat: openai.chat,
  responses: openai.responses,
  messages: createAnthropic({ baseURL: `${url}/v1`, apiKey }),
};

for (const [format, provider] of Object.entries(providers)) {
  eachWay(format, (way, model, stream) =>
    test(`ai runs tools: ${way}`, async () => {
      const result = await (stream ? streamText : generateText)({
        model: provider(model),
        messages,
        tools: { weather: tool({ inputSchema: place.partial(), execute: weather }) },
        stopWhen: stepCountIs(3),
        maxRetries: 0,
        // Otherwise it sends earlier output by its id, which needs a provider that stores it.
        providerOptions: { openai: { store: false } },
      });

      assert.equal(await result.text, lastAnswer);
      assert.equal(await result.finishReason, "stop");
      const { inputTokens, inputTokenDetails, outputTokens } = await result.totalUsage;
      assert.deepEqual([inputTokens, inputTokenDetails.cacheReadTokens, outputTokens], [30000, 24000, 600]);
    }),
  );
}

test("ai parses Claude's structured output", async () => {
  const output = Output.object({ schema: place });
  const result = await generateText({ model: openai("claude-haiku-5-5"), messages, output, maxRetries: 0 });
  assert.deepEqual(result.output, { city: "Zürich" });
});
