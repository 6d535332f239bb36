/**
 * The text of a file or a request, without its byte-order mark. Undefined if the bytes are not valid
 * text: an old code page cannot be recognised, and guessing one would silently change names.
 */
export function decodeText(bytes: Uint8Array, { fatal = true } = {}): string | undefined {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal }).decode(bytes);
  } catch {
    return undefined;
  }
}

const PART_BYTES = 1 << 20;

/** The same for a text that may not fit the heap. It throws where the bytes are not valid text. */
export function* decodeInParts(bytes: Uint8Array): Generator<string> {
  const decoder = new TextDecoder(encodingOf(bytes), { fatal: true });
  for (let at = 0; at < bytes.length; at += PART_BYTES) {
    const end = at + PART_BYTES;
    yield decoder.decode(bytes.subarray(at, end), { stream: end < bytes.length });
  }
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // The manual promises UTF-16 with no mark. Its first character is ASCII, so one byte is zero.
  if (first && second === 0) return "utf-16le";
  if (first === 0 && second) return "utf-16be";
  return "utf-8";
}
