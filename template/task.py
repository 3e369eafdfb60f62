import re


def generate(rng):
    return {"secret": rng.randint(1, 7)}

def prompt(problem):
    return "Guess 1-7."

def verify(problem, response, answer_part):
    # answer_part is the response without the model's reasoning.
    numbers = re.findall("[0-9]+", answer_part)
    # An answer that cannot be read is wrong. An exception would mean that there is no verdict.
    if not numbers:
        return {"correct": False, "feedback": "A number."}
    guess, secret = float(numbers[-1]), problem["secret"]
    if guess == secret:
        return True
    return {"correct": False, "feedback": "Higher." if guess < secret else "Lower."}

def demonstrate(problem):
    return str(problem["secret"])
