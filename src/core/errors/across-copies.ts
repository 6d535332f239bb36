/**
 * Makes `instanceof` hold for this class in every loaded copy of the package. A process has several
 * when a bundler gives each route its own, or when a library depends on another version.
 */
export function recogniseAcrossCopies(Class: { prototype: object }, name: string): void {
  const brand = Symbol.for(`tidebeat.${name}`);
  const ordinary = Function.prototype[Symbol.hasInstance];
  Object.defineProperty(Class.prototype, brand, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    // Subclasses inherit this, and must not claim their parent's instances.
    value(this: unknown, value: unknown) {
      return this === Class ? brand in Object(value) : ordinary.call(this, value);
    },
  });
}
