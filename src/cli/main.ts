#!/usr/bin/env node
import { runCli } from "../interfaces/cli/run-cli.js";

// A configuration may have opened pools or timers of its own, which would keep the process alive.
process.exit(await runCli(process.argv.slice(2), process));
