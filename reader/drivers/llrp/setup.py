"""Borrowing a reader: finding what it is like, making it ready, and how to put it back."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from reader.drivers.llrp.access_specs import read_spec
from reader.drivers.llrp.capabilities import Capabilities, RadioSettings
from reader.drivers.llrp.habits import ANTENNA_CHECK_SECONDS, Habits, habits_of
from reader.drivers.llrp.pace import ReaderClock
from reader.drivers.llrp.rospecs import OWN_IDS, ROSPEC_ID
from reader.drivers.llrp.transport.connection import Connection, complaint
from wire.errors import LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import Profile
from wire.llrp import Message, enums, impinj, messages, params

_log = logging.getLogger("optc")
_Event = enums.NotificationEventType
_LOW_LATENCY = 1
_EVENTS = (
    _Event.Upon_Hopping_To_Next_Channel,
    _Event.ROSpec_Event,
    _Event.AISpec_Event,
    _Event.Reader_Exception_Event,
    _Event.Antenna_Event,
)


class Setup:
    """What optc learnt about a reader on connecting, and how to undo what it changed.

    Call `borrow` first. Afterwards, even if that failed, send the requests in `undoing`.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.clock = ReaderClock(connection, greeted_us := connection.await_greeting())
        self.greeted_us = greeted_us
        self.keepalive_seconds = max(1.0, connection.timeout / 2)
        self.foreign_access_specs = 0
        self.undoing: list[Message] = []

    def borrow(self, radio: RadioSettings, *, take_over: bool) -> None:
        """Learn the reader's capabilities and settings, and make it ready for our specs.

        With `take_over`, other programs' specs are deleted. Without it, any that are in the way
        cause a LinkError.
        """
        connection = self._connection
        (stated,) = connection.request(messages.GET_READER_CAPABILITIES())
        self.capabilities = Capabilities.of(stated)
        self.habits = habits_of(self.capabilities.maker, self.capabilities.model)
        if not stated.air_protocol_llrp_capabilities:
            self.habits = Habits()  # the makers that we know all state theirs
            _log.warning(
                "%s does not say how many filters it takes, so optc uses one", connection.name
            )
        radio.check(self.capabilities)
        if self.habits.search_modes:
            (enabled,) = connection.exchange(impinj.IMPINJ_ENABLE_EXTENSIONS())
            self.habits = replace(self.habits, search_modes=not complaint(enabled))
        # The one time that we ask for the antennas' state. Events tell of any change.
        (found,) = connection.request(messages.GET_READER_CONFIG(), longer=ANTENNA_CHECK_SECONDS)
        self.antennas = self._live_antennas(found, radio)
        configured = [a for a in found.antenna_configurations if a.antenna_id in self.antennas]
        self.profile = self._link_in_use(configured, radio)
        tuned = next((each.rf_transmitter for each in configured if each.rf_transmitter), None)
        self.transmitter = radio.transmitter(self.capabilities, tuned)
        self.channel = min((tuned and tuned.channel_index) or 1, self.capabilities.channels)
        # To name a channel is to name a power too, so each antenna's own is kept at hand.
        own = {each.antenna_id: self.transmitter or each.rf_transmitter for each in configured}
        whole = len(own) == len(self.antennas) and all(own.values())
        self.transmitters = {antenna: each for antenna, each in own.items() if each and whole}
        self._make_room(take_over=take_over)
        self._configure(found)
        self._ask_for_prompt_reports(found)
        self._try_habits()
        connection.backlog()

    def _live_antennas(
        self, found: messages.GET_READER_CONFIG_RESPONSE, radio: RadioSettings
    ) -> tuple[int, ...]:
        chosen = set(radio.antennas or range(1, max(1, self.capabilities.antennas) + 1))
        dead = chosen & {a.antenna_id for a in found.antenna_properties if not a.antenna_connected}
        # An antenna that was asked for by name must be there, or its tags would pass for missing.
        if dead == chosen or (dead and radio.antennas):
            ports = ", ".join(map(str, sorted(dead)))
            raise LinkError(f"{self._connection.name} has no antenna connected to port {ports}")
        return tuple(sorted(chosen - dead))

    def _link_in_use(
        self, configured: Sequence[params.AntennaConfiguration], radio: RadioSettings
    ) -> Profile | None:
        """The timing of the reader's mode, if all the antennas have the same and it is stated."""
        modes = {
            command.c1_g2_rf_control.mode_index
            for antenna in configured
            for command in antenna.air_protocol_inventory_command_settings
            if command.c1_g2_rf_control
        }
        modes = modes if radio.mode is None else {radio.mode}
        return self.capabilities.modes.get(modes.pop()) if len(modes) == 1 else None

    def _make_room(self, *, take_over: bool) -> None:
        """Delete what an earlier run of ours left. Other people's specs must not be in the way."""
        connection = self._connection
        first, second = connection.request(messages.GET_ROSPECS(), messages.GET_ACCESSSPECS())
        rospecs, access_specs = first.ro_specs, second.access_specs
        if not take_over:
            others = [spec for spec in rospecs if spec.ro_spec_id not in OWN_IDS]
            foreign = [spec for spec in access_specs if spec.access_spec_id not in OWN_IDS]
            full = len(others) >= self.capabilities.max_rospecs
            in_the_way = [f"ROSpec {s.ro_spec_id}" for s in others if full or s.current_state]
            # An enabled AccessSpec would run in place of ours, and might write to our tags.
            enabled = (spec for spec in foreign if spec.current_state and not spec.ro_spec_id)
            in_the_way += [f"AccessSpec {spec.access_spec_id}" for spec in enabled]
            if in_the_way:
                raise LinkError(
                    f"{connection.name} holds another program's {', '.join(in_the_way[:5])}; "
                    "--take-over deletes all its specs"
                )
            self.foreign_access_specs = len(foreign)
            rospecs = [spec for spec in rospecs if spec.ro_spec_id in OWN_IDS]
            access_specs = [spec for spec in access_specs if spec.access_spec_id in OWN_IDS]
        # A spec may have stopped, or deleted itself, since it was listed. Disabling it keeps a
        # start trigger from starting it again.
        for number in (spec.ro_spec_id for spec in rospecs):
            connection.exchange(
                messages.STOP_ROSPEC(ro_spec_id=number), messages.DISABLE_ROSPEC(ro_spec_id=number)
            )
            connection.request(messages.DELETE_ROSPEC(ro_spec_id=number))
        connection.exchange(
            *(messages.DELETE_ACCESSSPEC(access_spec_id=s.access_spec_id) for s in access_specs)
        )

    def _configure(self, found: messages.GET_READER_CONFIG_RESPONSE) -> None:
        self.undoing = [
            messages.SET_READER_CONFIG(
                reader_event_notification_spec=found.reader_event_notification_spec,
                keepalive_spec=found.keepalive_spec or params.KeepaliveSpec(),
            )
        ]
        states = [
            params.EventNotificationState(event_type=event, notification_state=True)
            for event in _EVENTS
        ]
        ours = messages.SET_READER_CONFIG(
            reader_event_notification_spec=params.ReaderEventNotificationSpec(
                event_notification_states=states
            ),
            keepalive_spec=params.KeepaliveSpec(
                keepalive_trigger_type=enums.KeepaliveTriggerType.Periodic,
                periodic_trigger_value=round(1000 * self.keepalive_seconds),
            ),
        )
        # Reports that the reader has buffered are flushed now, or they would be taken for ours.
        self._connection.request(messages.ENABLE_EVENTS_AND_REPORTS(), messages.GET_REPORT(), ours)

    def _try_habits(self) -> None:
        habits = replace(self.habits, state_aware=self.capabilities.state_aware)
        if habits.any_rospec is None:
            habits = replace(habits, any_rospec=self.takes_read(1, 0))
        if habits.reads_to_end is None:
            rospec_id = 0 if habits.any_rospec else ROSPEC_ID
            habits = replace(habits, reads_to_end=self.takes_read(0, rospec_id))
        self.habits = habits

    def _ask_for_prompt_reports(self, found: messages.GET_READER_CONFIG_RESPONSE) -> None:
        """Stop an Impinj reader from holding its reports back ("Octane LLRP" 4.3.13)."""
        for each in found.custom:
            if isinstance(each, impinj.ImpinjReportBufferConfiguration):
                self.undoing.append(messages.SET_READER_CONFIG(custom=[each]))
                prompt = replace(each, report_buffer_mode=_LOW_LATENCY)
                self._connection.exchange(messages.SET_READER_CONFIG(custom=[prompt]))

    def takes_read(self, word_count: int, rospec_id: int) -> bool:
        """Return whether the reader accepts an AccessSpec with this word count and ROSpec ID.

        The AccessSpec is only added and deleted, and never enabled.
        """
        spec = read_spec(OWN_IDS[-1], Bank.USER, [(0, word_count)])
        delete = messages.DELETE_ACCESSSPEC(access_spec_id=spec.access_spec_id)
        self.undoing.append(delete)
        (added,) = self._connection.exchange(
            messages.ADD_ACCESSSPEC(access_spec=replace(spec, ro_spec_id=rospec_id))
        )
        self._connection.exchange(delete)
        self.undoing.pop()
        return not complaint(added)
