import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

const precompress = {
  name: "precompress",
  writeBundle({ dir }, bundle) {
    for (const name of Object.keys(bundle).filter((name) => /\.(js|css)$/.test(name))) {
      const path = join(dir, name);
      const content = readFileSync(path);
      writeFileSync(`${path}.gz`, gzipSync(content, { level: 9 }));
      writeFileSync(`${path}.br`, brotliCompressSync(content, { params: { [constants.BROTLI_PARAM_QUALITY]: 9 } }));
    }
  },
};

const tollgate = { target: process.env.TOLLGATE_URL ?? "http://127.0.0.1:8080" };

export default defineConfig({
  plugins: [react(), precompress],
  // The server replaces this in each response.
  html: { cspNonce: "CSP_NONCE" },
  // The content security policy allows no data: addresses.
  build: {
    outDir: "dist/app",
    assetsInlineLimit: 0,
    reportCompressedSize: false,
    chunkSizeWarningLimit: 700,
    license: { fileName: "assets/licenses.txt" },
  },
  server: { proxy: { "/graphql": tollgate, "/api/v1": tollgate, "/v1": tollgate, "/playground": tollgate } },
  test: { include: ["src/**/*.test.ts"] },
});
