// The native module that calls TensorFlow.

export interface OpAttribute {
  name: string;
  type: number;
  value: boolean | number | string | number[];
}

/** A tensor that TensorFlow holds. */
export interface Handle {
  id: number;
  shape: number[];
  dtype: number;
}

type Execute = (name: string, attributes: OpAttribute[], inputs: number[], outputCount: number) => Handle[];

/** As `@tensorflow/tfjs-node` has it. */
interface StockBinding {
  TF_Version: string;
  TF_ATTR_BOOL: number;
  TF_ATTR_INT: number;
  TF_ATTR_STRING: number;
  TF_ATTR_TYPE: number;
  createTensor(shape: number[], dtype: number, values: ArrayBufferView): number;
  deleteTensor(id: number): void;
  tensorDataSync(id: number): ArrayBufferView;
  executeOp: Execute;
}

/** With what setup/binding-patches.ts adds, if verk built it. */
export interface NativeModule extends StockBinding {
  addFunction?(definition: Uint8Array): void;
  /** Frees tensors, and then does as `executeOp` if it has the arguments for that. */
  freeAndExecute?(ids: number[], ...execution: Parameters<Execute> | []): Handle[];
}

export interface Binding extends StockBinding {
  functions?: { add(definition: Uint8Array): void; call: Execute };
  /** Calls into the module so far. */
  readonly calls: number;
}

/** Counts calls, and where the module allows it frees tensors along with the next op instead of one by one. */
export function openBinding(module: NativeModule): Binding {
  let calls = 0;
  const counted =
    <A extends unknown[], R>(method: (...args: A) => R) =>
    (...args: A): R => {
      calls++;
      return method.apply(module, args);
    };
  const own: Partial<Binding> = {
    createTensor: counted(module.createTensor),
    deleteTensor: counted(module.deleteTensor),
    tensorDataSync: counted(module.tensorDataSync),
    executeOp: counted(module.executeOp),
  };
  if (module.addFunction && module.freeAndExecute) {
    const freeAndExecute = counted(module.freeAndExecute);
    const unused: number[] = [];
    let isDue = false;
    own.executeOp = (...execution) => freeAndExecute(unused.splice(0), ...execution);
    own.functions = { add: counted(module.addFunction), call: own.executeOp };
    own.deleteTensor = (id) => {
      unused.push(id);
      if (isDue) return;
      isDue = true;
      queueMicrotask(() => {
        isDue = false;
        if (unused.length > 0) freeAndExecute(unused.splice(0));
      });
    };
  }
  // The module's own properties are read-only, so they are shadowed.
  return Object.create(module, { ...Object.getOwnPropertyDescriptors(own), calls: { get: () => calls } }) as Binding;
}
