// Uses every part of the library that is loaded late, and prints what came of each.
import { once } from "node:events";
import { existsSync, writeSync } from "node:fs";
import { createServer } from "node:http";
import { connect, defineTask, occurrences, toNodeHandler } from "tidebeat";

async function main(database) {
  const block = defineTask("block", {
    run() {
      writeSync(2, "blocking\n");
      while (!existsSync("go")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    },
  });
  const beat = await connect({ database, tasks: [block], lease: "3s", logLevel: "info" });
  await beat.start();
  await beat.runs.wait(await beat.enqueue(block));

  const authenticate = () => ({ name: "ada", role: "admin" });
  const server = createServer(toNodeHandler(beat.handler({ authenticate })));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const page = await fetch(`http://127.0.0.1:${port}/`);
  const [styles] = (await page.text()).match(/\/assets\/[^"]+\.css[^"]*/);
  const admin = [page.status, (await fetch(`http://127.0.0.1:${port}${styles}`)).status];

  const berlin = { solar: "sunrise", latitude: 52.5, longitude: 13.4 };
  const [sunrise] = occurrences(berlin, { after: new Date("2027-03-01T00:00Z"), count: 1 });
  const calendar = await beat.calendars.upsert({ name: "bank", region: "DE-BY" });
  const sender = await connect({ database, celery: `redis://127.0.0.1:${port}` });
  const broker = await sender.start().catch((error) => error.message);
  await Promise.all([sender.close(), beat.close()]);
  server.close().closeAllConnections();
  const holidays = calendar.regionHolidays.length > 0;
  console.log(JSON.stringify({ admin, sunrise, holidays, broker }));
}

main(process.argv[2]);
