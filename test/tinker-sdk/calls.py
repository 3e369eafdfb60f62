"""The official SDK's side of the JSON calls: its types judge verk's bodies, and its client uses the stand-in."""

import json
import sys

import pydantic
import tinker
from tinker import types

REQUESTS = {
    "client/config": types.ClientConfigRequest,
    "create_session": types.CreateSessionRequest,
    "session_heartbeat": types.SessionHeartbeatRequest,
    "create_model": types.CreateModelRequest,
    "load_weights": types.LoadWeightsRequest,
    "optim_step": types.OptimStepRequest,
    "save_weights": types.SaveWeightsRequest,
    "save_weights_for_sampler": types.SaveWeightsForSamplerRequest,
    "save_weights_external": types.SaveWeightsExternalRequest,
    "asample": types.SampleRequest,
    "retrieve_future": types.FutureRetrieveRequest,
}


def judge(path: str) -> dict[str, list[str]]:
    """For each route that has a type, the faults in its bodies. `path` is a file of [route, body] pairs."""
    with open(path) as file:
        calls = json.load(file)
    faults: dict[str, list[str]] = {route: [] for route, _ in calls if route in REQUESTS}
    for route, body in calls:
        if route not in REQUESTS:
            continue
        try:
            REQUESTS[route].model_validate(body)
        except pydantic.ValidationError as error:
            faults[route] += [f"{'.'.join(map(str, fault['loc']))}: {fault['type']}" for fault in error.errors()]
    return faults


def use(url: str, saved: str) -> list[str]:
    """Loads the weights at `saved`, makes a sampler and a download of them, and gives the download's files."""
    service = tinker.ServiceClient(base_url=url, api_key="tml-stand-in")
    model = service.create_training_client_from_state_with_optimizer(saved).result()
    model.save_weights_and_get_sampling_client().result()
    external = model.save_weights_external("download").result().path
    rest = service.create_rest_client()
    urls = rest.get_external_weights_urls(external).result().urls
    rest.delete_checkpoint_from_tinker_path(external).result()
    service.close("success").result()
    return sorted(urls)


print(json.dumps(judge(sys.argv[2]) if sys.argv[1] == "judge" else use(*sys.argv[2:])))
