import { cpSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { mustRun, projectRoot, tempFolder } from "../support/index.js";

export const installTimeout = 300_000;

/** A copy of the sources, as a fresh clone has them. */
function copyOfCheckout() {
  const folder = tempFolder();
  const generated = /^(node_modules|dist|\.git|\.cache)$|\/node_modules$|\.db(-shm|-wal)?$/;
  cpSync(projectRoot, folder, {
    recursive: true,
    filter: (path) => !generated.test(relative(projectRoot, path)),
  });
  return folder;
}

async function pack(cwd: string, ...flags: string[]) {
  const folder = tempFolder();
  const args = ["pack", "--silent", "--pack-destination", folder, ...flags];
  const name = await mustRun("npm", args, { cwd });
  return join(folder, name.trim().split("\n").at(-1));
}

/** Packs the build that the tests are running on. */
export const packTarball = () => pack(projectRoot, "--ignore-scripts");

/** Runs `npm pack` where nothing has been built yet, so that it must build. */
export async function packFreshClone() {
  const cwd = copyOfCheckout();
  await mustRun("ln", ["-s", join(projectRoot, "node_modules"), "node_modules"], { cwd });
  return pack(cwd);
}

/** The URL of a repository of the sources as they are now, committed or not. */
export async function gitRepository() {
  const cwd = copyOfCheckout();
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "Add the sources"]]) {
    await mustRun("git", args, { cwd });
  }
  return `git+${pathToFileURL(cwd)}`;
}

// Offers better-sqlite3's installer the driver that this checkout has already compiled, in place of
// a download or two minutes with a compiler for each test. Node 22 and later install a version that
// comes compiled; there only npm's passing clone of a git URL asks, which loads no driver and gets none.
async function prebuiltDriver(node: string) {
  const driver = join(projectRoot, "node_modules/better-sqlite3");
  const { version } = createRequire(import.meta.url)(join(driver, "package.json"));
  const { platform, arch } = process;
  const abi = (await mustRun(node, ["-p", "process.versions.modules"])).trim();
  const name = `better-sqlite3-v${version}-node-v${abi}-${platform}-${arch}.tar.gz`;
  const folder = tempFolder();
  const content =
    abi === process.versions.modules ? "build/Release/better_sqlite3.node" : "LICENSE";
  await mustRun("tar", ["czf", join(folder, name), content], { cwd: driver });
  return { npm_config_better_sqlite3_local_prebuilds: folder };
}

/** The environment of a user's shell, with `node` and its npm first on the path. */
export async function userEnvironment(node = process.execPath) {
  const path = process.env.PATH.split(delimiter).filter((entry) => !entry.startsWith(projectRoot));
  // `npm test` describes this checkout in variables that would steer the npm of another project.
  const ours = /^npm_(package_|lifecycle_|command|execpath|node_execpath|config_(local_)?prefix)/;
  return {
    ...Object.fromEntries(
      Object.keys(process.env)
        .filter((name) => ours.test(name))
        .map((name) => [name, undefined]),
    ),
    ...(await prebuiltDriver(node)),
    PATH: [dirname(node), ...path].join(delimiter),
    NODE_PATH: undefined,
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_prefer_offline: "true",
  };
}

/** A new project outside the checkout with `source` installed, as options to run commands in it. */
export async function installPackage(source: string, node?: string) {
  const project = {
    cwd: tempFolder({ "package.json": '{ "name": "shop", "private": true }\n' }),
    env: await userEnvironment(node),
  };
  await mustRun("npm", ["install", source], project);
  return project;
}
