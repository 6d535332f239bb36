// A parsed file with its aliases and merges followed, and its scalars still as they were written.
import { isAlias, isScalar, isSeq, type ParsedNode, type YAMLMap } from "yaml";
import { quote } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { FileError } from "./file-error.js";
import { MOST_DEPTH, MOST_TOKENS, Syntax, TOO_DEEP } from "./syntax.js";

export interface Member {
  /** Of its key. */
  line: number;
  value: Tree;
}

type Shape =
  /** `plain` is without quotes, where `1`, `true` and `null` need not be text. */
  | { kind: "scalar"; text: string; plain: boolean }
  | { kind: "list"; items: Tree[] }
  | { kind: "map"; members: Map<string, Member> };

export type Tree = Shape & { line: number };

interface Anchored {
  tree: Tree;
  parts: number;
  characters: number;
  depth: number;
}

const JSON_START = /^\s*(?:\[\s*)?\{\s*["']/;
const JSON_WORD = /^(?:true|false|null|-?\d[\d.e+-]*)$/i;

/** A tree for each document of the text. */
export function readTrees(text: string): Tree[] {
  const syntax = new Syntax(text);
  const builder = new Builder(syntax);
  return syntax.roots.map((root) => builder.build(root, 1, 0));
}

/** An alias shares its anchor's tree, and is counted as the copy that it will become. */
class Builder {
  readonly #syntax: Syntax;
  readonly #json: boolean;
  readonly #anchors = new Map<string, Anchored>();
  #parts = 0;
  #characters = 0;
  #deepest = 0;

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    this.#json = JSON_START.test(syntax.text);
  }

  build(node: ParsedNode | null, nearLine: number, depth: number): Tree {
    if (!node) return { kind: "scalar", text: "", plain: true, line: nearLine };
    const [parts, characters, deepest] = [this.#parts, this.#characters, this.#deepest];
    this.#deepest = depth;
    const tree = { ...this.#shape(node, depth), line: this.#syntax.lineOf(node.range[0]) };
    if (++this.#parts > MOST_TOKENS || this.#characters > LIMITS.fileBytes) {
      throw new FileError(tree.line, "its aliases make the file too large by here; use fewer");
    }
    if (this.#deepest > MOST_DEPTH) throw new FileError(tree.line, TOO_DEEP);
    if (node.anchor) {
      this.#anchors.set(node.anchor, {
        tree,
        parts: this.#parts - parts,
        characters: this.#characters - characters,
        depth: this.#deepest - depth,
      });
    }
    this.#deepest = Math.max(deepest, this.#deepest);
    return tree;
  }

  #shape(node: ParsedNode, depth: number): Shape {
    const refuse = (problem: string) => this.#syntax.faultAt(node.range[0], problem);
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source);
      if (!anchored) {
        throw refuse(`${quote(`*${node.source}`)} names no anchor above; if it is text, quote it`);
      }
      this.#parts += anchored.parts;
      this.#characters += anchored.characters;
      this.#deepest = depth + anchored.depth;
      return anchored.tree;
    }
    if (isScalar(node)) {
      const [text, plain] = [String(node.value ?? ""), node.type === "PLAIN" && !node.tag];
      this.#characters += text.length;
      if (plain && this.#json && !JSON_WORD.test(text)) {
        throw refuse(
          `${quote(text)} is not JSON; write text in double quotes, and no value as null`,
        );
      }
      if (plain && /^[“„‘].*[”“’]$/s.test(text)) {
        throw refuse(`${quote(text)} is in curly quotes; use straight ones (")`);
      }
      return { kind: "scalar", text, plain };
    }
    if (!isSeq(node)) return { kind: "map", members: this.#members(node, depth + 1) };
    const line = this.#syntax.lineOf(node.range[0]);
    return { kind: "list", items: node.items.map((item) => this.build(item, line, depth + 1)) };
  }

  #members(node: YAMLMap.Parsed, depth: number): Map<string, Member> {
    const members = new Map<string, Member>();
    const merged: Tree[] = [];
    for (const pair of node.items) {
      const key = this.build(pair.key, this.#syntax.lineOf(node.range[0]), depth);
      const { line } = key;
      if (key.kind !== "scalar") {
        throw new FileError(line, "has a list or an object for a key; if it is text, quote it");
      }
      if (key.plain && /^\s/.test(key.text)) {
        throw this.#syntax.faultAt(pair.key.range[0], "has a key that starts with a space");
      }
      const value = this.build(pair.value, line, depth);
      const earlier = members.get(key.text);
      if (earlier) throw givenTwice(key.text, line, earlier.line);
      if (key.plain && key.text === "<<") merged.push(value);
      else members.set(key.text, { line, value });
    }
    for (const base of merged.flatMap((tree) => (tree.kind === "list" ? tree.items : [tree]))) {
      if (base.kind !== "map") throw new FileError(base.line, "<< merges objects; give it one");
      for (const [key, member] of base.members) if (!members.has(key)) members.set(key, member);
    }
    return members;
  }
}

export function givenTwice(key: string, line: number, earlierLine: number): FileError {
  const mend = 'remove one, or start a new schedule with "- "';
  return new FileError(line, `${quote(key)} is on line ${earlierLine} already; ${mend}`);
}
