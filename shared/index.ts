// The package's public entry: all of it runs in Node, a Worker or a browser.
export { type ClientOptions, VerkClient } from './client.js';
export type * from './environments/environment.js';
export { openProblemSource, type ProblemSource } from './environments/generate.js';
export { gradeMath } from './environments/math/index.js';
export { picture, type Shape, shape } from './environments/picture.js';
export { answerPart, type ReasoningTags } from './environments/reasoning.js';
export { environments } from './environments/registry.js';
export type { Check, CheckedRequest, Task, TaskContext, TaskLiveVerdict, TaskVerdict } from './environments/task.js';
export { verify } from './environments/verify.js';
export { brokenProblem, type ErrorBody, VerkError } from './errors.js';
export { type Advantages, computeAdvantages, computeScoreAdvantages } from './estimators/advantages.js';
export { attemptLevelAdvantages } from './estimators/attempt-level.js';
export type { Diagnostics } from './estimators/diagnostics.js';
export type { EstimatorName } from './estimators/estimators.js';
export type { Group, GroupAdvantages, Scores, Verdicts } from './estimators/group.js';
export type { EstimatorSettings } from './estimators/settings.js';
export type { GroupValues } from './estimators/values.js';
export { LIMITS } from './limits.js';
export type { AssistantMessage, Message, Tool, ToolCall } from './message.js';
export { Rng } from './random.js';
export type { LoopResult } from './rollouts/served-loop.js';
export { type LoopModel, type LoopOptions, runLoop } from './run-loop.js';
export type { AdvantagesRequest, ScoreAdvantagesRequest } from './schemas/advantages.js';
export type { DemonstrationsReply, DemonstrationsRequest } from './schemas/demonstrations.js';
export type { DescribeRequest, Description } from './schemas/describe.js';
export type { ChatMessage } from './schemas/generate.js';
export type { ProblemsReply, ProblemsRequest } from './schemas/problems.js';
export type { PromptsReply, PromptsRequest } from './schemas/prompts.js';
export {
  type BriefRolloutsReply,
  type RolloutsReply,
  type RolloutsRequest,
  scoresOf,
  verdictsOf,
} from './schemas/rollouts.js';
export type {
  ApiAttempt as Attempt,
  ApiBriefGroup as BriefGroup,
  ApiBriefTrajectory as BriefTrajectory,
  ApiRolloutGroup as RolloutGroup,
  ApiTrajectory as Trajectory,
} from './schemas/rollouts.js';
export type { LiveResult, PlainVerifyItem as VerifyItem, VerifyOptions, VerifyResult } from './schemas/verify.js';
export { VERSION } from './version.js';
