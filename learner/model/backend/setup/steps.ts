// The steps that fill a folder with a native backend.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { VerkError } from '../../../../shared/errors.js';
import { bindingPath, installIn, TENSORFLOW_VERSION, TFJS_NODE_VERSION } from '../installs.js';
import { lastLines, run, type RunOptions } from '../run-program.js';
import { BINDING_PATCHES } from './binding-patches.js';
import type { Tools } from './prerequisites.js';

/** The `and-cuda` extra of the pinned TensorFlow, spelt out so that its Python dependencies can be left out. */
const CUDA_WHEELS = [
  'nvidia-cublas-cu12>=12.5.3.2,<13',
  'nvidia-cuda-cupti-cu12>=12.5.82,<13',
  'nvidia-cuda-nvcc-cu12>=12.5.82,<13',
  'nvidia-cuda-nvrtc-cu12>=12.5.82,<13',
  'nvidia-cuda-runtime-cu12>=12.5.82,<13',
  'nvidia-cudnn-cu12>=9.3.0.75,<10',
  'nvidia-cufft-cu12>=11.2.3.61,<12',
  'nvidia-curand-cu12>=10.3.6.82,<11',
  'nvidia-cusolver-cu12>=11.6.3.83,<12',
  'nvidia-cusparse-cu12>=12.5.1.3,<13',
  'nvidia-nccl-cu12>=2.27.7,<3',
  'nvidia-nvjitlink-cu12>=12.5.82,<13',
];

/** Only a wheel's libraries and headers are used, so any Python may fetch the one that was built for this version. */
const WHEEL_PYTHON = '3.12';

export function requirements(cuda: boolean, arch: string): string[] {
  if (cuda) return [`tensorflow==${TENSORFLOW_VERSION}`, ...CUDA_WHEELS];
  // On arm64 the main wheel is the CPU one.
  return [`${arch === 'x64' ? 'tensorflow-cpu' : 'tensorflow'}==${TENSORFLOW_VERSION}`];
}

export async function installWheels(dir: string, tools: Tools, cuda: boolean): Promise<void> {
  const { wheelsDir } = installIn(dir);
  // pip unpacks gigabytes in TMPDIR, which on a VM is often small.
  const scratch = join(dir, 'scratch');
  mkdirSync(scratch);
  let python = tools.python;
  if (!tools.hasPip) {
    await must('Making a virtual environment', python, ['-m', 'venv', scratch]);
    python = join(scratch, 'bin', 'python');
  }
  const flags = [
    '--no-deps',
    '--no-compile',
    '--only-binary=:all:',
    '--disable-pip-version-check',
    `--python-version=${WHEEL_PYTHON}`,
  ];
  const args = ['-m', 'pip', 'install', ...flags, '--target', wheelsDir, ...requirements(cuda, process.arch)];
  const env = { ...process.env, TMPDIR: scratch, PIP_USER: '0', PIP_REQUIRE_VIRTUALENV: '0' };
  await must('Downloading TensorFlow with pip', python, args, { env, show: true });
  rmSync(scratch, { recursive: true });
  if (cuda) linkCudaLibraries(wheelsDir);
}

/**
 * TensorFlow opens CUDA libraries by bare name, and LD_LIBRARY_PATH cannot be changed once Node has started. The run
 * path of libtensorflow_framework names only some wheels' folders (cuSOLVER's, without which no GPU is used, is not
 * among them), so every library gets a link in one that it does name.
 */
export function linkCudaLibraries(wheelsDir: string): void {
  const nvidia = join(wheelsDir, 'nvidia');
  const searched = 'cuda_runtime';
  for (const wheel of readdirSync(nvidia)) {
    if (wheel === searched || !existsSync(join(nvidia, wheel, 'lib'))) continue;
    for (const name of readdirSync(join(nvidia, wheel, 'lib')).filter((file) => /\.so(\.\d+)*$/.test(file))) {
      symlinkSync(join('..', '..', wheel, 'lib', name), join(nvidia, searched, 'lib', name));
    }
  }
}

/** Unpacked by hand: the package's install script fetches a TensorFlow of 2022, and its dependencies go unused. */
export async function fetchPackage(dir: string): Promise<void> {
  const name = `@tensorflow/tfjs-node-gpu@${TFJS_NODE_VERSION}`;
  await must(`Downloading ${name}`, 'npm', ['pack', name, '--ignore-scripts', '--pack-destination', dir], { cwd: dir });
  const archive = join(dir, `tensorflow-tfjs-node-gpu-${TFJS_NODE_VERSION}.tgz`);
  await must(`Unpacking ${name}`, 'tar', ['-xzf', archive, '--no-same-owner'], { cwd: dir });
  rmSync(archive);
}

export async function compileBinding(dir: string, tools: Tools): Promise<void> {
  const { packageDir, wheelsDir } = installIn(dir);
  const tensorflow = join(wheelsDir, 'tensorflow');
  const output = bindingPath(packageDir);
  mkdirSync(dirname(output), { recursive: true });
  for (const [name, patch] of Object.entries(BINDING_PATCHES)) {
    const source = join(packageDir, 'binding', name);
    writeFileSync(source, patch(readFileSync(source, 'utf8')));
  }
  await must('Compiling the binding', tools.compiler, [
    ...['-std=c++17', '-O2', '-w', '-shared', '-fPIC', '-DNAPI_VERSION=8', '-DNODE_GYP_MODULE_NAME=tfjs_binding'],
    ...[`-I${tools.nodeHeaders}`, `-I${join(tensorflow, 'include')}`],
    ...['tfjs_backend.cc', 'tfjs_binding.cc'].map((file) => join(packageDir, 'binding', file)),
    ...[`-L${tensorflow}`, '-Wl,--no-as-needed', '-l:libtensorflow_cc.so.2', '-l:libtensorflow_framework.so.2'],
    // Relative, so that the folder can move. An RPATH, unlike a RUNPATH, wins over a TensorFlow on LD_LIBRARY_PATH.
    ...['-Wl,--disable-new-dtags,-rpath,$ORIGIN/../../../wheels/tensorflow', '-o', output],
  ]);
}

export async function must(doing: string, command: string, args: string[], options?: RunOptions): Promise<void> {
  const { ok, stderr } = await run(command, args, options);
  if (!ok) throw new VerkError('setup_failed', `${doing} failed:\n${lastLines(stderr)}`);
}
