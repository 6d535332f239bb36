/** Cuts a large file of JSON into pieces that can each be parsed, and dropped, by themselves. */

interface JsonPiece {
  json: string;
  /** Where it starts in the file. */
  line: number;
}

const PIECE_LENGTH = 1 << 20;

/**
 * A long array becomes several, and a run of documents a piece for each. Only brackets and strings
 * are looked at, so any fault is left for the parser to find.
 */
export function* jsonPieces(parts: Iterable<string>): Generator<JsonPiece> {
  let [json, firstLine, line, depth] = ["", 1, 1, 0];
  let [inString, isEscaped, inArray] = [false, false, false];
  for (const part of parts) {
    let from = 0;
    for (let at = 0; at < part.length; at++) {
      const character = part[at];
      if (character === "\n") line++;
      if (inString) {
        inString = isEscaped || character !== '"';
        isEscaped = !isEscaped && character === "\\";
      } else if (character === '"') inString = true;
      else if (character === "[" || character === "{") {
        if (depth++ === 0) [inArray, firstLine] = [character === "[", line];
      } else if (character === "]" || character === "}") {
        if (--depth !== 0) continue;
        yield { json: json + part.slice(from, at + 1), line: firstLine };
        [json, from, firstLine] = ["", at + 1, line];
      } else if (character === "," && inArray && depth === 1) {
        if (json.length + at - from < PIECE_LENGTH) continue;
        yield { json: `${json}${part.slice(from, at)}]`, line: firstLine };
        [json, from, firstLine] = ["[", at + 1, line];
      }
    }
    json += part.slice(from);
  }
  if (json.trim() !== "") yield { json, line: firstLine };
}
