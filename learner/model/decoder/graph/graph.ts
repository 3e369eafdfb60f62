// A computation written down instead of run. Shapes are left open, so one graph serves every batch size.

/** TensorFlow's numbers for them. */
export const TYPE_CODES = { float32: 1, int32: 3, bool: 10, bfloat16: 14 };
export type DType = keyof typeof TYPE_CODES;

/** A string is a type. Numbers are whole and not negative. */
export type Attribute = DType | number | boolean | { text: string };

export interface GraphNode {
  /** Grows with every node nodeCount, so sorting by it puts each node after its inputs. */
  id: number;
  /** A TensorFlow op, or `Input`. */
  op: string;
  inputs: Symbolic[];
  attributes: Record<string, Attribute>;
  outputs: Symbolic[];
  /** The node waits for these values without reading them. */
  after?: Symbolic[];
  constant?: { shape: number[]; values: Float32Array | Int32Array };
}

/** Stands for a tensor while a graph is traced. */
export class Symbolic {
  // Private, or `tf.tidy` would search the whole graph for tensors.
  readonly #node: GraphNode;

  constructor(
    node: GraphNode,
    readonly index: number,
    readonly dtype: DType,
  ) {
    this.#node = node;
  }

  get node(): GraphNode {
    return this.#node;
  }

  dispose(): void {}
}

let nodeCount = 0;

/** The id of the next node. */
export const nextNodeId = (): number => nodeCount;

export function makeNode(
  op: string,
  inputs: Symbolic[],
  attributes: GraphNode['attributes'],
  dtypes: DType[],
  more?: Pick<GraphNode, 'after' | 'constant'>,
): Symbolic[] {
  const node: GraphNode = { id: nodeCount++, op, inputs, attributes, outputs: [], ...more };
  node.outputs = dtypes.map((dtype, index) => new Symbolic(node, index, dtype));
  return node.outputs;
}

export const input = (dtype: DType): Symbolic => makeNode('Input', [], {}, [dtype])[0];

export function constant(value: number | number[], dtype: 'float32' | 'int32'): Symbolic {
  const values = (dtype === 'int32' ? Int32Array : Float32Array).from([value].flat());
  const shape = Array.isArray(value) ? [value.length] : [];
  return makeNode('Const', [], { dtype }, [dtype], { constant: { shape, values } })[0];
}

/** A function of some of a trace's values. */
export interface Graph {
  inputs: Symbolic[];
  outputs: Symbolic[];
  /** Only those that the outputs need, each after its inputs. */
  nodes: GraphNode[];
}

/** The nodes between `outputs` and the values that `isGiven` accepts, and which of those were reached. */
export function reach(
  outputs: Symbolic[],
  isGiven: (value: Symbolic) => boolean,
): { nodes: GraphNode[]; given: Symbolic[] } {
  const nodes = new Set<GraphNode>();
  const given = new Set<Symbolic>();
  const pending = [...outputs];
  for (let value = pending.pop(); value; value = pending.pop()) {
    if (isGiven(value)) given.add(value);
    else if (!nodes.has(value.node)) {
      if (value.node.op === 'Input') throw new Error('a graph uses a value of another trace');
      nodes.add(value.node);
      pending.push(...value.node.inputs, ...(value.node.after ?? []));
    }
  }
  return { nodes: [...nodes].sort((a, b) => a.id - b.id), given: [...given] };
}

export function graphOf(inputs: Symbolic[], outputs: Symbolic[]): Graph {
  const given = new Set(inputs);
  return { inputs, outputs, nodes: reach(outputs, (value) => given.has(value)).nodes };
}
