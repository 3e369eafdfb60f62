import type { ParsedConfig } from '../runs/config/schema.js';
import type { TrainerKind } from './kind.js';
import { builtinKind } from './tfjs/kind.js';
import { tinkerKind } from './tinker/kind.js';
import { torchKind } from './torch/kind.js';

const KINDS: Record<NonNullable<ParsedConfig['trainer']>['kind'], TrainerKind> = {
  builtin: builtinKind,
  torch: torchKind,
  tinker: tinkerKind,
};

/** This is the only place that reads `trainer.kind`. */
export const trainerKindOf = ({ trainer }: ParsedConfig): TrainerKind => KINDS[trainer?.kind ?? 'builtin'];
