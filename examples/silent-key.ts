// The control: the same task without its live check, so that the answer key ends trajectories.
import task from './silent.js';

export default { ...task, liveCheck: undefined };
