import assert from "node:assert/strict";
import { test } from "node:test";
import OpenAI from "openai";
import { zodResponseFormat } from "openai/helpers/zod";
import { apiKey, eachWay, keyWithoutCredits, lastAnswer, messages, place, schema, url, weather } from "./gateway.js";

const client = new OpenAI({ baseURL: `${url}/v1`, apiKey, maxRetries: 0 });

eachWay("chat", (way, model, stream) =>
  test(`openai runs tools: ${way}`, async () => {
    const runner = client.chat.completions.runTools({
      model,
      messages,
      ...(stream && { stream, stream_options: { include_usage: true } }),
      tools: [
        { type: "function", function: { name: "weather", parameters: schema, parse: JSON.parse, function: weather } },
      ],
    });

    assert.equal(await runner.finalContent(), lastAnswer);
    assert.deepEqual(await runner.totalUsage(), { prompt_tokens: 30000, completion_tokens: 600, total_tokens: 30600 });
  }),
);

eachWay("responses", (way, model, stream) =>
  test(`openai runs tools: ${way}`, async () => {
    const input = [...messages];
    const tools = [{ type: "function", name: "weather", parameters: schema, strict: false }];
    let response;
    for (let turn = 0; turn < 3; turn++) {
      const request = { model, input, tools, store: false };
      response = await (stream ? client.responses.stream(request).finalResponse() : client.responses.create(request));
      input.push(...response.output);
      for (const call of response.output.filter((item) => item.type === "function_call")) {
        input.push({
          type: "function_call_output",
          call_id: call.call_id,
          output: weather(JSON.parse(call.arguments)),
        });
      }
    }

    assert.equal(response.output.at(-1).content[0].text, lastAnswer);
    assert.equal(response.usage.input_tokens_details.cached_tokens, 8000);
  }),
);

test("openai parses Claude's structured output", async () => {
  const request = { model: "claude-haiku-5-5", messages, response_format: zodResponseFormat(place, "place") };
  const completion = await client.chat.completions.parse(request);
  assert.deepEqual(completion.choices[0].message.parsed, { city: "Zürich" });
});

test("openai lists the models", async () => {
  assert.ok((await client.models.list()).data.some((model) => model.id === "claude-haiku-5-5"));
});

test("openai raises its typed errors", async () => {
  const request = { model: "claude-haiku-5-5", messages };
  await assert.rejects(client.chat.completions.create({ ...request, n: 2 }), { status: 400, code: "untranslatable" });
  await assert.rejects(client.withOptions({ apiKey: keyWithoutCredits }).chat.completions.create(request), {
    status: 402,
    code: "insufficient_credits",
  });
});
