// Builds dist/: ES modules from src/, and the same again as CommonJS. The steps are in build/.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { filesIn, project, writeIfChanged } from "./build/files.mjs";

const STAMP = join(project, "dist/.stamp");

/** Changes with any input, and with the list of what was built. */
function fingerprint() {
  const inputs = [
    ...["src", "assets", "scripts"].flatMap((folder) => filesIn(join(project, folder))),
    ...readdirSync(project)
      .filter((name) => /^(package|tsconfig).*\.json$/.test(name))
      .map((name) => join(project, name)),
  ];
  const outputs = filesIn(join(project, "dist")).filter((file) => file !== STAMP);
  const states = inputs.map((file) => `${file} ${statSync(file).ctimeMs}`);
  return createHash("sha256")
    .update([...states, ...outputs].join("\n"))
    .digest("hex");
}

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== fingerprint()) {
  rmSync(STAMP, { force: true });
  const { writeExports } = await import("./build/entry-points.mjs");
  const { embed } = await import("./build/embed.mjs");
  const { compile } = await import("./build/compile.mjs");
  const began = Date.now();
  writeExports();
  await embed();
  if (!(await compile(project))) process.exit(1);
  // A source that was saved meanwhile may not have been compiled.
  const saved = (file) => !file.endsWith(".cjs") && statSync(file).ctimeMs > began;
  if (!filesIn(join(project, "src")).some(saved)) writeIfChanged(STAMP, fingerprint());
}
