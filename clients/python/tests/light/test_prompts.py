import json
import subprocess

import pytest
from support import REPO

from verk import prompts

# The API has no route for prompts, so the texts are read from the TypeScript package.
SCRIPT = """
import { environments, verify } from './dist/shared/index.js';
const [problem, response] = JSON.parse(process.argv[1]);
const { chat } = environments.find(({ name }) => name === problem.env);
const opening = chat.template.replace('{problem}', () => chat.statement(problem));
console.log(JSON.stringify([opening, chat.feedback(problem, verify(problem, response))]));
"""
MATH = {"env": "math", "question": "What is $\\frac{4}{2}$?", "answer": "2"}
MAZE = {"env": "maze", "grid": "*****\n*S..*\n***.*\n*E..*\n*****"}


@pytest.mark.parametrize("item", [(MATH, "\\boxed{3}"), (MATH, "no idea"), (MAZE, "<answer>U</answer>")])
def test_the_model_is_shown_what_verks_own_learner_shows(client, item):
    command = ["node", "--input-type=module", "--eval", SCRIPT, json.dumps(item)]
    theirs = json.loads(subprocess.check_output(command, cwd=REPO))
    assert [prompts.opening(item[0]), prompts.feedback(item[0], client.verify([item])[0])] == theirs
    assert theirs[1] in prompts.FEEDBACKS
