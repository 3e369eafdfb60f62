// Runs a graph on the native backend: as one TensorFlow function, or op by op on a binding that has no functions.
import * as tf from '@tensorflow/tfjs-core';
import type { Binding, Handle, OpAttribute } from '../../backend/binding.js';
import type { NativeBackend } from '../../backend/native-package.js';
import { functionDef } from './function-def.js';
import { type Attribute, type DType, type Graph, type GraphNode, type Symbolic, TYPE_CODES } from './graph.js';

export type Executable = (inputs: tf.Tensor[]) => tf.Tensor[];
type OnHandles = (ids: number[]) => Handle[];

export const nativeBackend = (): NativeBackend => tf.backend() as NativeBackend;

/** tfjs has no bfloat16. It takes such a tensor for float32, and its own ops refuse it. */
export function dtypeOf(tensor: tf.Tensor): DType {
  const stored = (tf.backend() as Partial<NativeBackend>).tensorMap?.get(tensor.dataId);
  return stored?.dtype === TYPE_CODES.bfloat16 ? 'bfloat16' : (tensor.dtype as DType);
}

/** Every op and its types that has been made ready to run. A test holds them against TensorFlow's GPU kernels. */
export const opsInUse = new Set<string>();

let functionCount = 0;

function asFunction({ binding, isUsingGpuDevice }: NativeBackend, graph: Graph): OnHandles | undefined {
  const { functions } = binding;
  if (!functions) return undefined;
  const name = `verk_${functionCount++}`;
  functions.add(functionDef(name, graph));
  // It has a third of the usual executor's cost for each op, but cannot copy between a host and a GPU.
  const executor = { name: 'executor_type', type: binding.TF_ATTR_STRING, value: 'SINGLE_THREADED_EXECUTOR' };
  return (ids) => functions.call(name, isUsingGpuDevice ? [] : [executor], ids, graph.outputs.length);
}

function opAttribute(binding: Binding, name: string, value: Attribute): OpAttribute {
  if (typeof value === 'string') return { name, type: binding.TF_ATTR_TYPE, value: TYPE_CODES[value] };
  if (typeof value === 'object') return { name, type: binding.TF_ATTR_STRING, value: value.text };
  return { name, type: typeof value === 'number' ? binding.TF_ATTR_INT : binding.TF_ATTR_BOOL, value };
}

function opByOp({ binding }: NativeBackend, { inputs, outputs, nodes }: Graph): OnHandles {
  const lastUse = new Map<Symbolic, GraphNode>();
  for (const node of nodes) for (const value of [...node.outputs, ...node.inputs]) lastUse.set(value, node);
  const attributes = nodes.map((node) =>
    Object.entries(node.attributes).map((entry) => opAttribute(binding, ...entry)),
  );
  return (ids) => {
    const given = new Map(inputs.map((value, index) => [value, ids[index]]));
    const alive = new Map<Symbolic, number>();
    const idOf = (value: Symbolic): number => given.get(value) ?? (alive.get(value) as number);
    const run = ({ op, constant, inputs, outputs }: GraphNode, index: number): number[] =>
      constant
        ? [binding.createTensor(constant.shape, TYPE_CODES[outputs[0].dtype], constant.values)]
        : binding.executeOp(op, attributes[index], inputs.map(idOf), outputs.length).map(({ id }) => id);
    try {
      for (const [index, node] of nodes.entries()) {
        run(node, index).forEach((id, at) => alive.set(node.outputs[at], id));
        for (const value of [...node.inputs, ...node.outputs]) {
          if (lastUse.get(value) !== node || outputs.includes(value) || !alive.has(value)) continue;
          binding.deleteTensor(alive.get(value) as number);
          alive.delete(value);
        }
      }
      // Each output needs a handle of its own, also one that is an input or is given twice.
      return outputs.flatMap((value) =>
        binding.executeOp('Identity', [opAttribute(binding, 'T', value.dtype)], [idOf(value)], 1),
      );
    } finally {
      for (const id of alive.values()) binding.deleteTensor(id);
    }
  };
}

export function executable(graph: Graph): Executable {
  if (graph.outputs.length === 0) return () => [];
  for (const { op, attributes } of graph.nodes) {
    const types = Object.entries(attributes).filter(([, value]) => typeof value === 'string');
    opsInUse.add(JSON.stringify([op, Object.fromEntries(types)]));
  }
  const backend = nativeBackend();
  const run = asFunction(backend, graph) ?? opByOp(backend, graph);
  return (inputs) =>
    run(backend.getInputTensorIds(inputs)).map((handle) => {
      if (handle.dtype !== TYPE_CODES.bfloat16) return backend.createOutputTensor(handle);
      const tensor = backend.createOutputTensor({ ...handle, dtype: TYPE_CODES.float32 });
      backend.tensorMap.get(tensor.dataId).dtype = handle.dtype;
      return tensor;
    });
}
