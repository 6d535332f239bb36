import stringWidth from "string-width";
import { printable } from "../../../core/model/text.js";
import { type Line, type Span, type Style, styled } from "../output.js";

type Cell = Span | number | null | undefined;

/** By heading. */
export type TableColumns<Row> = Record<string, (row: Row) => Cell>;

const GAP = 2;

/** How many cells of a terminal the text takes. Plain ASCII needs no measuring. */
function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(printable(text));
}

function spanOf(cell: Cell): { text: string; style: Style | undefined } {
  if (typeof cell === "object" && cell !== null) return cell;
  return { text: String(cell ?? ""), style: undefined };
}

/** Lays rows out in columns. It takes them a page at a time, and columns only ever widen. */
export class Table<Row> {
  readonly #columns: TableColumns<Row>;
  readonly #widths: number[] = [];

  constructor(columns: TableColumns<Row>) {
    this.#columns = columns;
  }

  lines(rows: readonly Row[]): Line[] {
    const cells = rows.map((row) => Object.values(this.#columns).map((cell) => cell(row)));
    const headings = Object.keys(this.#columns).map((name) => styled("bold", name.toUpperCase()));
    return align(this.#widths.length === 0 ? [headings, ...cells] : cells, this.#widths);
  }
}

function align(rows: readonly Cell[][], widths: number[] = []): Line[] {
  const measured = rows.map((cells) =>
    cells.map((cell, column) => {
      const span = spanOf(cell);
      const width = widthOf(span.text);
      widths[column] = Math.max(widths[column] ?? 0, width);
      return { span, width };
    }),
  );
  return measured.map((cells) =>
    cells.flatMap(({ span, width }, column) => [
      span,
      " ".repeat((widths[column] ?? 0) - width + GAP),
    ]),
  );
}

export function table<Row>(columns: TableColumns<Row>, rows: readonly Row[]): Line[] {
  return new Table(columns).lines(rows);
}

/** A line for each field that has a value. */
export function details(fields: Record<string, Cell>): Line[] {
  const filled = Object.entries(fields).filter(([, value]) => spanOf(value).text !== "");
  return align(filled.map(([name, value]) => [styled("dim", name), value]));
}

export function indent(lines: readonly Line[]): Line[] {
  return lines.map((line) => ["  ", line].flat());
}
