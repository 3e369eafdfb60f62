"""Calls the shop with Python's clients, each with its defaults, and prints what each saw as JSON."""

import json
import os
import sys
from typing import Literal

# Every client reads its address from these, so none can call its maker.
os.environ.update(
    OPENAI_BASE_URL=sys.argv[1],
    OPENAI_API_BASE=sys.argv[1],
    OPENAI_API_KEY="unused",
    ANTHROPIC_BASE_URL=sys.argv[1].removesuffix("/v1"),
    ANTHROPIC_API_KEY="unused",
    LANGSMITH_TRACING="false",
    LANGCHAIN_TRACING_V2="false",
    OTEL_SDK_DISABLED="true",
)

import anthropic
import instructor
import openai
import pydantic_ai
from langchain.agents import create_agent
from langchain_openai import ChatOpenAI
from pydantic import BaseModel

MODEL = "only"
FORM = "Fill in the form for A71."
refunds = []


class Refund(BaseModel):
    order: str
    reason: Literal["damaged", "late"]


class FindOrder(BaseModel):
    item: str


def find_order(item: str) -> str:
    """Finds the order of an item."""
    return "A71"


def refund(order: str, reason: Literal["damaged", "late"]) -> str:
    """Refunds an order."""
    refunds.append({"order": order, "reason": reason})
    return "done"


TOOLS = {"find_order": find_order, "refund": refund}
CHAT_TOOLS = [
    openai.pydantic_function_tool(FindOrder, name="find_order"),
    openai.pydantic_function_tool(Refund, name="refund"),
]


def user(content):
    return {"role": "user", "content": content}


def converse(step):
    """`step` adds one reply and its tools' results to the messages, and gives the words of a reply without calls."""
    messages = []
    for question in ("Refund my mug.", "Thanks."):
        messages.append(user(question))
        words = next(filter(None, (step(messages) for _ in range(3))))
    return words


def openai_chat(stream):
    completions = openai.OpenAI().chat.completions

    def ask(**request):
        if not stream:
            return completions.parse(model=MODEL, **request)
        with completions.stream(model=MODEL, **request) as events:
            return events.get_final_completion()

    def step(messages):
        message = ask(messages=messages, tools=CHAT_TOOLS).choices[0].message
        messages.append(message)
        for call in message.tool_calls or []:
            result = TOOLS[call.function.name](**dict(call.function.parsed_arguments))
            messages.append({"role": "tool", "tool_call_id": call.id, "content": result})
        return not message.tool_calls and message.content

    reply = ask(messages=[user(FORM)], response_format=Refund)
    return converse(step), reply.choices[0].message.parsed, reply.verk


def openai_responses(stream):
    # This flag holds every reply and event to the package's own types.
    responses = openai.OpenAI(_strict_response_validation=True).responses

    def ask(**request):
        if not stream:
            return responses.parse(model=MODEL, **request)
        with responses.stream(model=MODEL, **request) as events:
            return events.get_final_response()

    def step(items):
        reply = ask(input=items, tools=CHAT_TOOLS)
        items.extend(reply.output)
        calls = [item for item in reply.output if item.type == "function_call"]
        for call in calls:
            result = TOOLS[call.name](**dict(call.parsed_arguments))
            items.append({"type": "function_call_output", "call_id": call.call_id, "output": result})
        return not calls and reply.output_text

    reply = ask(input=FORM, text_format=Refund)
    return converse(step), reply.output_parsed, reply.verk


def anthropic_messages(stream):
    client = anthropic.Anthropic(_strict_response_validation=True)
    tools = [anthropic.beta_tool(tool).to_dict() for tool in TOOLS.values()]

    def ask(**request):
        if not stream:
            return client.messages.parse(model=MODEL, max_tokens=99, **request)
        with client.messages.stream(model=MODEL, max_tokens=99, **request) as events:
            return events.get_final_message()

    def step(messages):
        content = ask(messages=messages, tools=tools).content
        messages.append({"role": "assistant", "content": content})
        calls = [block for block in content if block.type == "tool_use"]
        for call in calls:
            result = TOOLS[call.name](**call.input)
            messages.append(user([{"type": "tool_result", "tool_use_id": call.id, "content": result}]))
        return not calls and content[0].text

    reply = ask(messages=[user(FORM)], output_format=Refund)
    return converse(step), reply.parsed_output, reply.verk


def langchain(stream, **settings):
    model = ChatOpenAI(model=MODEL, streaming=stream, **settings)
    agent = create_agent(model, list(TOOLS.values()))
    state = agent.invoke({"messages": [user("Refund my mug.")]})
    state = agent.invoke({"messages": [*state["messages"], user("Thanks.")]})
    return state["messages"][-1].text, model.with_structured_output(Refund).invoke(FORM), None


def pydantic_agent(stream, provider):
    async def ignore(_context, events):
        async for _ in events:
            pass

    # An agent streams if it has a handler for the events.
    settings = {"event_stream_handler": ignore} if stream else {}
    agent = pydantic_ai.Agent(f"{provider}:{MODEL}", tools=list(TOOLS.values()))
    first = agent.run_sync("Refund my mug.", **settings)
    second = agent.run_sync("Thanks.", message_history=first.all_messages(), **settings)
    form = pydantic_ai.Agent(f"{provider}:{MODEL}", output_type=Refund).run_sync(FORM, **settings)
    return second.output, form.output, None


def instructor_forms():
    """instructor runs no tools, so its conversation is of forms. Only the first message names the order."""
    client = instructor.from_provider(f"openai/{MODEL}")
    messages = [user(FORM)]
    first, reply = client.create_with_completion(messages=messages, response_model=Refund)
    messages += [{"role": "assistant", "content": "Filled."}, user("Once more.")]
    second = client.create(messages=messages, response_model=Refund)
    return {"forms": [first.model_dump(), second.model_dump()], "verk": reply.verk}


def refusal():
    try:
        openai.OpenAI().chat.completions.create(model=MODEL, messages=[user(FORM)], n=2)
    except openai.BadRequestError as error:
        return error.param


CLIENTS = {
    "openai's chat": openai_chat,
    "openai's responses": openai_responses,
    "anthropic": anthropic_messages,
    "LangChain": langchain,
    "LangChain's responses": lambda stream: langchain(stream, use_responses_api=True),
    "pydantic-ai's openai": lambda stream: pydantic_agent(stream, "openai"),
    "pydantic-ai's anthropic": lambda stream: pydantic_agent(stream, "anthropic"),
}


def run(client, stream):
    refunds.clear()
    recap, form, verk = client(stream)
    return {"recap": recap, "refunds": [*refunds], "form": form.model_dump(), "verk": verk}


seen = {name: [run(client, stream) for stream in (False, True)] for name, client in CLIENTS.items()}
seen["instructor"] = instructor_forms()
seen["refused"] = refusal()
seen["models"] = [[model.id for model in client.models.list()] for client in (openai.OpenAI(), anthropic.Anthropic())]
print(json.dumps(seen))
