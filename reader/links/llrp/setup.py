"""What a reader is found to be like, and the requests that make it ready for us."""

from collections.abc import Collection, Sequence

from reader.links.llrp.capabilities import Capabilities, RadioSettings
from reader.links.llrp.specs import OWN_IDS
from wire.errors import LinkError
from wire.gen2.timing import Profile
from wire.llrp import Message, enums, messages, params

_Event = enums.NotificationEventType
_EVENTS = (
    _Event.ROSpec_Event,
    _Event.AISpec_Event,
    _Event.Reader_Exception_Event,
    _Event.Antenna_Event,
)


def disconnected(found: messages.GET_READER_CONFIG_RESPONSE) -> set[int]:
    return {each.antenna_id for each in found.antenna_properties if not each.antenna_connected}


def live_antennas(
    name: str,
    found: messages.GET_READER_CONFIG_RESPONSE,
    radio: RadioSettings,
    reader: Capabilities,
) -> set[int]:
    chosen = set(radio.antennas or range(1, max(1, reader.antennas) + 1))
    dead = chosen & disconnected(found)
    # An antenna that was asked for by name must be there, or its tags would pass for missing.
    if dead == chosen or (dead and radio.antennas):
        ports = ", ".join(map(str, sorted(dead)))
        raise LinkError(f"{name} has no antenna connected to port {ports}")
    return chosen - dead


def link_in_use(
    found: messages.GET_READER_CONFIG_RESPONSE,
    antennas: Collection[int],
    radio: RadioSettings,
    reader: Capabilities,
) -> Profile | None:
    """The timing of the reader's mode, if all the antennas have the same and it is stated."""
    modes = {
        command.c1_g2_rf_control.mode_index
        for antenna in found.antenna_configurations
        for command in antenna.air_protocol_inventory_command_settings
        if antenna.antenna_id in antennas and command.c1_g2_rf_control
    }
    modes = modes if radio.mode is None else {radio.mode}
    return reader.modes.get(modes.pop()) if len(modes) == 1 else None


def make_room(
    name: str,
    reader: Capabilities,
    rospecs: Sequence[params.ROSpec],
    access_specs: Sequence[params.AccessSpec],
) -> list[Message]:
    """Requests that delete our own leftovers. Other people's specs must not be in the way."""
    others = [spec for spec in rospecs if spec.ro_spec_id not in OWN_IDS]
    full = len(others) >= reader.max_rospecs
    in_the_way = [f"ROSpec {spec.ro_spec_id}" for spec in others if full or spec.current_state]
    # An enabled AccessSpec would run in place of ours, and might write to the tags we select.
    in_the_way += [
        f"AccessSpec {spec.access_spec_id}"
        for spec in access_specs
        if spec.access_spec_id not in OWN_IDS and spec.current_state and not spec.ro_spec_id
    ]
    if in_the_way:
        raise LinkError(
            f"{name} holds another program's {', '.join(in_the_way[:5])}; "
            "--take-over deletes all its specs"
        )
    own_access = (s.access_spec_id for s in access_specs if s.access_spec_id in OWN_IDS)
    own_rospecs = (s.ro_spec_id for s in rospecs if s.ro_spec_id in OWN_IDS)
    return [
        *(messages.DELETE_ROSPEC(ro_spec_id=number) for number in own_rospecs),
        *(messages.DELETE_ACCESSSPEC(access_spec_id=number) for number in own_access),
    ]


def configuration(keepalive_seconds: float) -> Message:
    states = [
        params.EventNotificationState(event_type=event, notification_state=True)
        for event in _EVENTS
    ]
    return messages.SET_READER_CONFIG(
        reader_event_notification_spec=params.ReaderEventNotificationSpec(
            event_notification_states=states
        ),
        keepalive_spec=params.KeepaliveSpec(
            keepalive_trigger_type=enums.KeepaliveTriggerType.Periodic,
            periodic_trigger_value=round(1000 * keepalive_seconds),
        ),
    )
