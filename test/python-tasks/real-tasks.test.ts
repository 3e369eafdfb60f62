import { realTaskSuite } from '../support/real-task-suite.js';

realTaskSuite(
  'py',
  `def prompt(problem):
    return problem["chat"]

def live_check(problem, response, answer_part):
    return "ok" in answer_part or {"accepted": False, "feedback": "Say ok."}

def verify(problem, response):
    return {"correct": True, "score": float("nan")} if problem["verdict"] == "nan" else problem["verdict"]
`,
);
