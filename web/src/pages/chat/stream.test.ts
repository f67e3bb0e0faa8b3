import { expect, test } from "vitest";
import { readPieces } from "./stream";

const event = (data) => `data: ${JSON.stringify(data)}\n\n`;
const hello = event({ choices: [{ delta: { content: "Grüße 👋" } }] });

async function textOf(stream) {
  const bytes = Array.from(new TextEncoder().encode(stream), (byte) => Uint8Array.of(byte));
  let text = "";
  for await (const piece of readPieces(new Response(ReadableStream.from(bytes)))) text += piece.text;
  return text;
}

test("an answer that comes a byte at a time is whole", async () => {
  expect(await textOf(`: ping\n\n${hello}${event({ choices: [], usage: {} })}data: [DONE]\n\n`)).toBe("Grüße 👋");
});

test("an error event gives its message", async () => {
  await expect(textOf(hello + event({ error: { message: "Overloaded." } }))).rejects.toThrow("Overloaded.");
});

test("a stream that just ends is not taken for a whole answer", async () => {
  await expect(textOf(hello)).rejects.toThrow("broke");
});
