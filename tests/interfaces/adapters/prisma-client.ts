// What `prisma generate` writes for a schema with no models. Making it here spares the tests
// Prisma's command, which is large and downloads an engine that the client does not use.
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

export function prismaClient(provider: "postgresql" | "sqlite", adapter) {
  const compiler = `@prisma/client/runtime/query_compiler_fast_bg.${provider}`;
  const PrismaClient = require("@prisma/client/runtime/client").getPrismaClient({
    activeProvider: provider,
    inlineSchema: `datasource db {\n  provider = "${provider}"\n}\n`,
    runtimeDataModel: { models: {}, enums: {}, types: {} },
    parameterizationSchema: { strings: [], graph: "AAAA" },
    previewFeatures: [],
    clientVersion: require("@prisma/client/package.json").version,
    compilerWasm: {
      importName: "./query_compiler_fast_bg.js",
      getRuntime: async () => require(`${compiler}.js`),
      getQueryCompilerWasmModule: async () =>
        new WebAssembly.Module(Buffer.from(require(`${compiler}.wasm-base64.js`).wasm, "base64")),
    },
  });
  return new PrismaClient({ adapter, transactionOptions: { maxWait: 60_000, timeout: 60_000 } });
}
