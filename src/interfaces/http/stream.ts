/**
 * The text that `produce` writes, as a body that is made at the pace of its reader. It is given with
 * the first part, so that an error before then can still be an answer of its own.
 */
export function streamOf(
  produce: (write: (text: string) => Promise<void>) => Promise<unknown>,
): Promise<ReadableStream<Uint8Array>> {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const writer = writable.getWriter();
  return new Promise((resolve, reject) => {
    const write = (text: string) => {
      resolve(readable);
      return writer.write(Buffer.from(text));
    };
    produce(write)
      .then(() => {
        resolve(readable);
        return writer.close();
      })
      .catch((error) => {
        reject(error);
        // A body that breaks off must not look complete.
        return writer.abort(error).catch(() => {});
      });
  });
}
