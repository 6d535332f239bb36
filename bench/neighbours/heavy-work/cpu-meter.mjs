// Delays in this process's CPU time, which other work on the machine does not lengthen.
const SAMPLE_MS = 5;

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function startCpuMeter() {
  const samples = [{ at: Date.now(), cpu: cpuMs() }];
  const worst = { stall: 0, late: 0 };
  setInterval(() => {
    const cpu = cpuMs();
    worst.stall = Math.max(worst.stall, cpu - samples.at(-1).cpu);
    samples.push({ at: Date.now(), cpu });
  }, SAMPLE_MS);
  return {
    worst,
    /** Counts from the last turn of the event loop before it was due, so it errs on the high side. */
    started(due) {
      const { cpu } = samples.findLast(({ at }) => at <= due) ?? samples[0];
      worst.late = Math.max(worst.late, cpuMs() - cpu);
    },
  };
}
