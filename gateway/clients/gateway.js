import { z } from "zod";

function setting(name) {
  // Without an address, the SDKs would call their vendors.
  if (!process.env[name]) throw new Error(`${name} is not set. Run these tests with make test.`);
  return process.env[name];
}

export const url = setting("TOLLGATE_URL");
export const apiKey = setting("TOLLGATE_API_KEY");
export const keyWithoutCredits = setting("TOLLGATE_EMPTY_KEY");

// For each client, a model of each provider format that it can reach.
export const models = {
  chat: ["gpt-5", "claude-haiku-5-5"],
  messages: ["claude-haiku-5-5", "deepseek-flash", "gpt-6-luna"],
  responses: ["gpt-6-luna", "claude-haiku-5-5", "glm-5.3"],
};

export const messages = [{ role: "user", content: "Hi" }];
export const place = z.object({ city: z.string() });
export const schema = { type: "object", properties: { city: { type: "string" } } };
export const weather = ({ city = "here" }) => `Snow in ${city}`;

// The fake model's last answer repeats the results of its four calls.
export const lastAnswer = "call_1: Snow in Oslo. call_2: Snow in Zürich. call_3: Snow in 北京. call_4: Snow in here. ";

export function eachWay(format, run) {
  for (const model of models[format]) {
    for (const stream of [false, true]) run(`${format} on ${model}, ${stream ? "streamed" : "whole"}`, model, stream);
  }
}
