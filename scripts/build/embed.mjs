// Turns the files that the library needs at run time into modules, in src/core/loading/embedded/.
// A user's bundler follows imports, and leaves behind whatever is read from a path.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { project, writeIfChanged } from "./files.mjs";

const read = (...path) => readFileSync(join(project, ...path), "utf8");

function write(module, name, value) {
  writeIfChanged(
    join(project, "src/core/loading/embedded", `${module}.cjs`),
    `// Written by scripts/build/embed.mjs.\nexports.${name} = ${JSON.stringify(value)};\n`,
  );
}

/** One script with PostgreSQL's client in it, which a thread can run with no files at all. */
async function leaseThread() {
  const { outputFiles, metafile } = await build({
    absWorkingDir: project,
    entryPoints: ["src/core/store/lease-thread.js"],
    bundle: true,
    platform: "node",
    external: ["pg-native", "pg-cloudflare"],
    minify: true,
    metafile: true,
    write: false,
  });
  const folders = Object.keys(metafile.inputs).flatMap(
    (file) => file.match(/.*node_modules\/[^/]+/) ?? [],
  );
  return `${outputFiles[0].text}/*\n${[...new Set(folders)].map(licenceOf).join("\n")}*/`;
}

function licenceOf(folder) {
  const { name, version } = JSON.parse(read(folder, "package.json"));
  const file = readdirSync(join(project, folder)).find((each) => /^licen[cs]e/i.test(each));
  const text = file
    ? read(folder, file)
    : read(folder, "README.md").match(/^#+ licen[cs]e\s([\s\S]+)/im)[1];
  return `${name} ${version}\n${text.trim()}\n`;
}

function filesIn(folder, pattern) {
  const names = readdirSync(join(project, folder)).filter((name) => pattern.test(name));
  return Object.fromEntries(names.map((name) => [name, read(folder, name)]));
}

export async function embed() {
  write("admin-files", "ADMIN_FILES", filesIn("assets/admin", /^[^.]/));
  write("celery-script", "CELERY_SCRIPT_FILES", filesIn("assets/python", /\.py$/));
  write("lease-script", "LEASE_SCRIPT", await leaseThread());
  write("version", "VERSION", JSON.parse(read("package.json")).version);
}
