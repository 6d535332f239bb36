// The exported types, taken apart by the compiler into [path, type] pairs.
import { join } from "node:path";
import { API, SymbolFlags } from "typescript/sync";
import { ENTRY_POINTS } from "../../scripts/build/entry-points.mjs";
import { projectRoot } from "../support/index.js";

export function publicTypes() {
  const api = new API({ cwd: projectRoot });
  try {
    const config = join(projectRoot, "tsconfig.json");
    const { checker } = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config);
    const exported = Object.keys(ENTRY_POINTS).flatMap((entry) => exportsOf(checker, entry));
    const names = new Map(
      exported.filter(({ isType }) => isType).map(({ name, type }) => [type.id, name]),
    );
    return exported.flatMap(({ name, type, entry }) => [
      [name, `from ${entry}`],
      ...describe({ checker, names, parents: [] }, name, type),
    ]);
  } finally {
    api.close();
  }
}

function exportsOf(checker, entry) {
  const file = join(projectRoot, "src", `${ENTRY_POINTS[entry]}.ts`);
  return checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)).map((alias) => {
    const symbol = alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const isType = Boolean(symbol.flags & SymbolFlags.Type);
    const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
    return { name: alias.name, type, isType, entry };
  });
}

const isForeign = (symbol) =>
  symbol.declarations.every(({ path }) => path.includes("node_modules"));

/** `f(0)` is the first parameter of `f`, `f()` what it gives, and `list[]` an item. */
function* describe(walk, path, type) {
  const { checker, names, parents } = walk;
  const symbol = type.getSymbol();
  const named = names.get(type.id) ?? type.getAliasSymbol()?.name ?? symbol?.name;
  if (parents.length > 0 && [...names.values()].includes(named)) {
    yield [path, named];
    if (named === "Page")
      yield* describe(walk, `${path}.items[]`, checker.getTypeArguments(type)[0]);
    return;
  }
  if (parents.includes(type.id)) return;
  const inside = { ...walk, parents: [...parents, type.id] };
  if (type.isUnionType() || type.isIntersectionType()) {
    for (const member of type.getTypes()) yield* describe(inside, path, member);
  } else if (!type.isObjectType()) {
    if (!type.isTypeParameter()) yield [path, checker.typeToString(type)];
  } else if (checker.isArrayType(type) || checker.isTupleType(type)) {
    for (const item of checker.getTypeArguments(type)) yield* describe(inside, `${path}[]`, item);
  } else if (/^Promise(Like)?$/.test(symbol?.name)) {
    yield* describe(inside, path, checker.getTypeArguments(type)[0]);
  } else if (symbol && !symbol.name.startsWith("__") && isForeign(symbol)) {
    yield [path, symbol.name];
  } else yield* describeMembers(inside, path, type);
}

function* describeMembers(walk, path, type) {
  const { checker, names } = walk;
  for (const signature of type.getCallSignatures()) {
    yield [path, "function"];
    const parameters = signature
      .getParameters()
      .map((parameter) => checker.getTypeOfSymbol(parameter))
      .flatMap((given) => (checker.isTupleType(given) ? checker.getTypeArguments(given) : given));
    for (const [position, parameter] of parameters.entries()) {
      yield* describe(walk, `${path}(${position})`, parameter);
    }
    yield* describe(walk, `${path}()`, signature.getReturnType());
  }
  const bases = type.isClassOrInterface() ? type.getBaseTypes() : [];
  const reported = bases.filter(({ id }) => names.has(id));
  for (const base of reported) yield [path, `extends ${names.get(base.id)}`];
  for (const property of type.getProperties()) {
    const builtIn = property.declarations.some((at) => /\/lib\.[\w.]+\.d\.ts$/.test(at.path));
    if (
      builtIn ||
      /^(__|#)/.test(property.name) ||
      reported.some((base) => base.getProperty(property.name))
    )
      continue;
    const own = [...describe(walk, `${path}.${property.name}`, checker.getTypeOfSymbol(property))];
    yield* own.length > 0 ? own : [[`${path}.${property.name}`, "present"]];
  }
  for (const { keyType, valueType } of type.getIndexInfos()) {
    // A list whose items are typed one by one is a mapped type, and no array to the compiler.
    const item = checker.typeToString(keyType) === "number" ? "[]" : ".*";
    yield* describe(walk, path + item, valueType);
  }
}
