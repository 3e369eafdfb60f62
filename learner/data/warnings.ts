/** Counts the problems of a data set that have each warning. */
export class WarningCount {
  private readonly counts = new Map<string, { count: number; first: string }>();

  add(warnings: readonly string[], where: string): void {
    for (const warning of warnings) {
      const { count = 0, first = where } = this.counts.get(warning) ?? {};
      this.counts.set(warning, { count: count + 1, first });
    }
  }

  lines(total: number): string[] {
    return [...this.counts]
      .slice(0, 10)
      .map(
        ([warning, { count, first }]) =>
          `Warning: ${count} of ${total} ${count === 1 ? 'has' : 'have'} ${warning} (first: ${first}).`,
      );
  }
}
