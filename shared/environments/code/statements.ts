// The names that each top-level statement of a program declares and uses. Nothing is run.
import { type AnyNode, parse } from 'acorn';
import { full } from 'acorn-walk';

export interface Statement {
  /** Without its `export`, so that it can stand in a script. */
  source: string;
  declares: string[];
  /** The names that it reads and does not bind itself. */
  uses: string[];
  /** The names under which it may provide a function of its own. An export without a name is `default`. */
  offers: string[];
}

const isFunction = (node: AnyNode): boolean => /^(?:Arrow)?Function/.test(node.type);
const nameOf = (node: AnyNode): string =>
  (node.type === 'Identifier' && node.name) || (node.type === 'Literal' && String(node.value)) || '';

/** `require('./solution')`, or a member of it, which is how a usage example gets hold of the function. */
function isImported(node: AnyNode): boolean {
  if (node.type === 'MemberExpression') return isImported(node.object);
  return node.type === 'CallExpression' && nameOf(node.callee) === 'require';
}

const mayBeFunction = (node: AnyNode): boolean =>
  !/^(?:Literal|TemplateLiteral|ArrayExpression|ObjectExpression)$/.test(node.type) && !isImported(node);

function namesIn(root: AnyNode): { bound: Set<string>; read: Set<string> } {
  const bound = new Set<string>();
  const read = new Set<string>();
  full(root, (node, _state, role) => {
    if (node.type === 'Identifier') (role === 'VariablePattern' ? bound : read).add(node.name);
  });
  return { bound, read };
}

function declaredBy(node: AnyNode): string[] {
  if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration') return node.id ? [node.id.name] : [];
  return node.type === 'VariableDeclaration'
    ? node.declarations.flatMap((each) => [...namesIn({ ...each, init: null }).bound])
    : [];
}

function exportedAs(value: AnyNode): string[] {
  if (isFunction(value))
    return ['id' in value && value.id && value.type === 'FunctionDeclaration' ? nameOf(value.id) : 'default'];
  if (value.type !== 'ObjectExpression') return [];
  // `{ total }` only hands on what another statement defines.
  return value.properties.flatMap((each) =>
    each.type === 'Property' && nameOf(each.key) !== nameOf(each.value) ? nameOf(each.key) : [],
  );
}

function assignedAs(target: AnyNode, value: AnyNode): string[] {
  if (target.type !== 'MemberExpression') return mayBeFunction(value) ? [nameOf(target)] : [];
  const name = nameOf(target.property);
  if (name === 'exports') return exportedAs(value);
  const holder = nameOf(target.object.type === 'MemberExpression' ? target.object.property : target.object);
  return /^(?:exports|globalThis)$/.test(holder) && name !== nameOf(value) ? [name] : [];
}

function offeredBy(node: AnyNode): string[] {
  switch (node.type) {
    case 'FunctionDeclaration':
      return declaredBy(node);
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id, init }) => (init ? assignedAs(id, init) : []));
    case 'ExportDefaultDeclaration':
      return exportedAs(node.declaration);
    case 'ExportNamedDeclaration':
      if (node.declaration) return offeredBy(node.declaration);
      return node.specifiers.flatMap(({ local, exported }) =>
        nameOf(local) === nameOf(exported) ? [] : nameOf(exported),
      );
    case 'ExpressionStatement': {
      const { expression } = node;
      return expression.type === 'AssignmentExpression' ? assignedAs(expression.left, expression.right) : [];
    }
    default:
      return [];
  }
}

/** Undefined if `program` is not JavaScript. */
export function statementsOf(program: string): Statement[] | undefined {
  try {
    const { body } = parse(program, {
      ecmaVersion: 'latest',
      allowImportExportEverywhere: true,
      allowAwaitOutsideFunction: true,
    });
    return body.map((whole) => {
      const node = (whole.type === 'ExportNamedDeclaration' && whole.declaration) || whole;
      const { bound, read } = namesIn(node);
      return {
        source: program.slice(node.start, node.end).replace(/(?<![;}])$/, ';'),
        declares: declaredBy(node),
        uses: [...read].filter((name) => !bound.has(name)),
        offers: offeredBy(whole),
      };
    });
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}
