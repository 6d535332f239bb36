import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { cleanUp } from "../../support/index.js";
import { mustRun } from "../../support/processes.js";
import { tempFolder } from "../../support/temp-folder.js";

/** Ends TLS and rewrites the host, as nginx does by default. Gives its own origin. */
export async function httpsProxyTo(port) {
  const cwd = tempFolder();
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2
    -subj /CN=localhost -keyout key -out cert`;
  await mustRun("openssl", args.split(/\s+/), { cwd });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name)));
  const proxy = createServer({ key, cert }, (incoming, outgoing) => {
    const {
      method,
      url: path,
      headers: { host, ...headers },
    } = incoming;
    const forwarded = { ...headers, "x-forwarded-host": host, "x-forwarded-proto": "https" };
    const onward = request(
      { host: "127.0.0.1", port, method, path, headers: forwarded },
      (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => {
    proxy.closeAllConnections();
    proxy.close();
  });
  return `https://127.0.0.1:${proxy.address().port}`;
}
