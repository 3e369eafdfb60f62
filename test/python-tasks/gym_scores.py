"""Prints 1,000 answers to reasoning-gym's own entries, each with the score that reasoning-gym gives it."""

import json
import sys

import reasoning_gym

for puzzle in sys.argv[1:]:
    dataset = reasoning_gym.create_dataset(puzzle, seed=7, size=21)
    for index in range(20):
        entry = dataset[index]
        gold = entry["answer"]
        for answer in [gold, f"{gold}.0", gold.upper(), f"{gold} or 3", dataset[index + 1]["answer"]]:
            problem = {"env": "gym", "puzzle": puzzle, **entry}
            row = {"problem": problem, "answer": answer, "score": dataset.score_answer(answer, entry)}
            print(json.dumps(row, default=str))
