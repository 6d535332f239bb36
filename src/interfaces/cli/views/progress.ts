const BAR_WIDTH = 30;

/** For `Output.status`. */
export function progressBar({ done, total }: { done: number; total: number }): string {
  const filled = Math.round((done / total) * BAR_WIDTH);
  return `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} ${done}/${total}`;
}
