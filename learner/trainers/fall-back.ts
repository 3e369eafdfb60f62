import { systemCode } from '../../shared/errors.js';
import { UNSUPPORTED_MODEL } from '../model/pretrained/hub-config.js';
import { findPython } from './torch/python.js';

/** Whether verk's own learner has refused a model, and PyTorch is set up to take it. */
export const goesToTorch = async (error: unknown): Promise<boolean> =>
  systemCode(error) === UNSUPPORTED_MODEL && (await findPython()) !== undefined;
