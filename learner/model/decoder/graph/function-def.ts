// A graph as TensorFlow's `FunctionDef` message. Field numbers are from the .proto files in tensorflow/core/framework.
import { field, integerField, textField } from '../../../base/protobuf.js';
import { type Attribute, type Graph, type GraphNode, type Symbolic, TYPE_CODES } from './graph.js';

/** A function's nodes name each other's outputs. Ops that are not listed call theirs `output`. */
const OUTPUT_NAMES: Record<string, string[]> = {
  ...Object.fromEntries(['AddV2', 'Sub', 'Mul', 'RealDiv', 'Minimum', 'Maximum', 'LessEqual'].map((op) => [op, ['z']])),
  ...Object.fromEntries(
    ['Cast', 'Exp', 'InplaceUpdate', 'Rsqrt', 'Sigmoid', 'Sqrt', 'Transpose'].map((op) => [op, ['y']]),
  ),
  Cumsum: ['out'],
  Softmax: ['softmax'],
  TopKV2: ['values', 'indices'],
};

const message = (number: number, ...parts: Uint8Array[]): Buffer => field(number, 'bytes', ...parts);

function attributeValue(value: Attribute): Buffer {
  if (typeof value === 'string') return integerField(6, TYPE_CODES[value]);
  if (typeof value === 'object') return textField(2, value.text);
  return integerField(typeof value === 'number' ? 3 : 5, Number(value));
}

function attributes({ attributes, constant, outputs }: GraphNode): Buffer[] {
  const values = Object.entries(attributes).map(([name, value]) => [name, attributeValue(value)] as const);
  if (constant) {
    const shape = message(2, ...constant.shape.map((size) => message(2, integerField(1, size))));
    const content = message(4, new Uint8Array(constant.values.buffer));
    values.push(['value', message(8, integerField(1, TYPE_CODES[outputs[0].dtype]), shape, content)]);
  }
  return values.map(([name, value]) => message(5, textField(1, name), message(2, value)));
}

export function functionDef(name: string, { inputs, outputs, nodes }: Graph): Buffer {
  const argumentNames = new Map(inputs.map((value, index) => [value, `in${index}`]));
  // TensorFlow breaks ties of order by name, so names must not depend on what else the process has traced.
  const nodeNames = new Map(nodes.map((node, index) => [node, `n${String(index).padStart(6, '0')}`]));
  const reference = (value: Symbolic): string => {
    const { node, index } = value;
    const named = OUTPUT_NAMES[node.op]?.[index];
    return argumentNames.get(value) ?? `${nodeNames.get(node)}:${named ? `${named}:0` : `output:${index}`}`;
  };
  const argument = (number: number, prefix: string, value: Symbolic, index: number): Buffer =>
    message(number, textField(1, prefix + index), integerField(3, TYPE_CODES[value.dtype]));
  const signature = Buffer.concat([
    textField(1, name),
    ...inputs.map((value, index) => argument(2, 'in', value, index)),
    ...outputs.map((value, index) => argument(3, 'out', value, index)),
  ]);
  const definitions = [...nodeNames].map(([node, nodeName]) =>
    message(
      3,
      textField(1, nodeName),
      textField(2, node.op),
      ...node.inputs.map((value) => textField(3, reference(value))),
      ...(node.after ?? []).flatMap((value) =>
        argumentNames.has(value) ? [] : textField(3, `^${nodeNames.get(value.node)}`),
      ),
      ...attributes(node),
    ),
  );
  const returns = outputs.map((value, index) =>
    message(4, textField(1, `out${index}`), textField(2, reference(value))),
  );
  return Buffer.concat([message(1, signature), ...definitions, ...returns]);
}
