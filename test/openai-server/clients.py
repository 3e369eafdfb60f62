"""Calls a served loop with OpenAI's own package, and prints what it saw as JSON."""

import json
import sys

import openai
from pydantic import BaseModel


class Person(BaseModel):
    name: str
    age: int


client = openai.OpenAI(base_url=sys.argv[1], api_key="unused", max_retries=0)
request = {"model": "only", "messages": [{"role": "developer", "content": [{"type": "text", "text": "Who?"}]}]}
whole = client.chat.completions.parse(**request, response_format=Person)
with client.chat.completions.stream(**request, response_format=Person, stream_options={"include_usage": True}) as stream:
    chunks = [event.chunk for event in stream if event.type == "chunk"]
    streamed = stream.get_final_completion()
try:
    client.chat.completions.create(**request, n=2)
    refused = None
except openai.BadRequestError as error:
    refused = error.param
seen = {
    "parsed": [reply.choices[0].message.parsed.model_dump() for reply in (whole, streamed)],
    "tokens": [reply.usage.total_tokens for reply in (whole, streamed)],
    "verk": [whole.verk, chunks[-1].verk],
    "refused": refused,
    "models": [model.id for model in client.models.list()],
}
print(json.dumps(seen))
