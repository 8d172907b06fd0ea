"""The entities for commands: held against Home Assistant's rules, and used as it would use them."""

import json

import pytest

from support.announced import MODELS, ON, bus, config_of, device
from support.home_assistant import check, payload_for, state_of

PLATFORMS = {"press": "button", "number": "number", "choice": "select", "switch": "switch", "text": "text"}
# So that the limit on a device's entities hides none.
AT_ONCE = 400


def controls_of(subscriber, name="main"):
    entities = check(config_of(subscriber, name)).values()
    return {entity["command_topic"].split("/")[-1]: entity for entity in entities if "command_topic" in entity}


@pytest.mark.parametrize("model", [model for model in MODELS if model != "woehner-miez37100"])
def test_every_command_of_a_model(model, cli, simulator, daemon, subscriber):
    commands = json.loads(cli("models", model, "--json").stdout)["commands"]
    commands = [command for command in commands if not command["command_line_only"]]
    parts = [commands[first:first + AT_ONCE] for first in range(0, len(commands), AT_ONCE)]
    assert parts
    daemon.start(ON + bus(simulator(*[model] * len(parts))) + "".join(
        device(f"m{n}", model, f"allow = {json.dumps([command['name'] for command in part])}", n)
        for n, part in enumerate(parts, 1)))
    for n, part in enumerate(parts, 1):
        controls = controls_of(subscriber, f"m{n}")
        assert set(controls) == {command["name"] for command in part}
        for command in part:
            control = controls[command["name"]]
            assert control["platform"] == PLATFORMS[command["input"]]
            if command["state"] and command["input"] != "press":
                state_of(control, subscriber.wait_for(control["state_topic"]).payload)
                assert state_of(control, json.dumps({command["state"]: None})) in (None, "")


def test_controls_change_the_meter_and_show_what_it_holds(simulator, daemon, subscriber):
    wishes = {"target_cos_phi": -0.9, "manual_mode": True, "relay_2_function": "fan", "band_1_start": "06:30"}
    allow = json.dumps([*wishes, "reset_extremes"])
    daemon.start(ON + bus(simulator("ducati-r8")) + device(model="ducati-r8", keys=f"allow = {allow}"))
    controls = controls_of(subscriber)
    for name, wish in wishes.items():
        control = controls[name]
        assert state_of(control, subscriber.wait_for(control["state_topic"]).payload) != wish
        subscriber.publish(control["command_topic"], payload_for(control, wish))
        subscriber.wait_for(control["state_topic"], lambda message: state_of(control, message.payload) == wish)

    subscriber.publish(controls["reset_extremes"]["command_topic"], payload_for(controls["reset_extremes"]))
    subscriber.publish(controls["target_cos_phi"]["command_topic"], "0")
    event = check(config_of(subscriber))["event-command_result"]
    results = subscriber.wait_for_count(event["state_topic"], 6)
    assert sorted(state_of(event, result.payload)["event_type"] for result in results) == ["done"] * 5 + ["failed"]


def test_nothing_allowed_gives_no_control(simulator, daemon, subscriber):
    daemon.start(ON + bus(simulator("ducati-r8")) + device(model="ducati-r8"))
    assert controls_of(subscriber) == {}
