"""The reader's configuration, and how an AISpec's own settings override it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from tag_emulator.llrp import extensions, refusals
from tag_emulator.llrp.capabilities import HOP_TABLE_ID, POWER_INDICES, ports
from tag_emulator.llrp.models import Model
from wire.llrp import SearchMode, enums, impinj, messages, params, search_mode

_EVENT_TYPES = range(len(enums.NotificationEventType))


@dataclass(frozen=True)
class AntennaSettings:
    """One antenna's radio and inventory settings, with the reader's factory defaults."""

    sensitivity: int = 1
    power: int = POWER_INDICES[-1]
    filters: tuple[params.C1G2Filter, ...] = ()
    mode: int = 1002
    session: int = 1
    population: int = 32
    channel: int = 1
    search: int = SearchMode.READER_SELECTED
    state_aware: bool = False
    singulation: params.C1G2TagInventoryStateAwareSingulationAction | None = None

    def overridden(
        self, antenna: int, configurations: Iterable[params.AntennaConfiguration]
    ) -> "AntennaSettings":
        """Return these settings with the `configurations` for this antenna applied.

        Whatever they leave out stays as it was, including the list of filters.
        """
        changes: dict[str, Any] = {}
        for each in (each for each in configurations if each.antenna_id in (0, antenna)):
            if each.rf_receiver:
                changes["sensitivity"] = each.rf_receiver.receiver_sensitivity
            if each.rf_transmitter:
                changes["power"] = each.rf_transmitter.transmit_power
                changes["channel"] = each.rf_transmitter.channel_index
            for command in each.air_protocol_inventory_command_settings:
                changes["state_aware"] = command.tag_inventory_state_aware
                if command.c1_g2_filters:
                    changes["filters"] = tuple(command.c1_g2_filters)
                if command.c1_g2_rf_control:
                    changes["mode"] = command.c1_g2_rf_control.mode_index
                if control := command.c1_g2_singulation_control:
                    changes |= {"session": control.session, "population": control.tag_population}
                    action = control.c1_g2_tag_inventory_state_aware_singulation_action
                    changes["singulation"] = action
                for custom in command.custom:
                    if isinstance(custom, impinj.ImpinjInventorySearchMode):
                        changes["search"] = custom.inventory_search_mode
        return replace(self, **changes)

    def as_parameter(self, antenna: int, *, extended: bool) -> params.AntennaConfiguration:
        """Return the settings as LLRP reports them, with Impinj's search mode if `extended`."""
        command = params.C1G2InventoryCommand(
            tag_inventory_state_aware=self.state_aware,
            c1_g2_filters=list(self.filters),
            c1_g2_rf_control=params.C1G2RFControl(mode_index=self.mode),
            c1_g2_singulation_control=params.C1G2SingulationControl(
                session=self.session,
                tag_population=self.population,
                c1_g2_tag_inventory_state_aware_singulation_action=self.singulation,
            ),
            custom=[search_mode(self.search)] if extended else [],
        )
        return params.AntennaConfiguration(
            antenna_id=antenna,
            rf_receiver=params.RFReceiver(receiver_sensitivity=self.sensitivity),
            rf_transmitter=params.RFTransmitter(
                hop_table_id=HOP_TABLE_ID, channel_index=self.channel, transmit_power=self.power
            ),
            air_protocol_inventory_command_settings=[command],
        )


class Configuration:
    """The reader's configuration, which outlives a connection, as a real reader's does."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._changes = 0
        self._reset()

    def _reset(self) -> None:
        usual = AntennaSettings(channel=self.model.fixed_channel or 1)
        self.antennas = dict.fromkeys(ports(self.model), usual)
        self.impinj = extensions.default_settings()
        self.events = dict.fromkeys(_EVENT_TYPES, False)
        self.keepalive_ms = 0
        self.hold = False
        self.access_report_spec = params.AccessReportSpec()
        self.report_spec = params.ROReportSpec(
            ro_report_trigger=enums.ROReportTriggerType.Upon_N_Tags_Or_End_Of_ROSpec,
            n=1,
            tag_report_content_selector=params.TagReportContentSelector(
                enable_antenna_id=True, enable_peak_rssi=True, enable_first_seen_timestamp=True
            ),
        )

    def antennas_of(self, spec: params.AISpec) -> dict[int, AntennaSettings]:
        """Return the settings of each antenna that an AISpec uses, with its overrides applied."""
        connected = range(1, self.model.antennas + 1)
        given = spec.inventory_parameter_specs[0].antenna_configurations
        return {
            antenna: self.antennas[antenna].overridden(antenna, given)
            for antenna in (connected if 0 in spec.antenna_ids else spec.antenna_ids)
        }

    def check_rospec(self, spec: params.ROSpec) -> None:
        """Raise RefusalError if the reader, as it is configured, would not take this ROSpec."""
        refusals.check_rospec(spec, self.model)
        for each in spec.spec_parameters if self.model.exacting else ():
            assert isinstance(each, params.AISpec)
            shared = [(s.mode, s.channel, s.filters) for s in self.antennas_of(each).values()]
            words = "ModeIndex, ChannelIndex and filters must be the same on an AISpec's antennas"
            refusals.require(all(one == shared[0] for one in shared), words)

    def set(self, request: messages.SET_READER_CONFIG) -> None:
        """Carry out a SET_READER_CONFIG, or refuse it and change nothing."""
        events = request.reader_event_notification_spec
        states = events.event_notification_states if events else []
        self._check(request, states)
        if request.reset_to_factory_default:
            self._reset()
        self._changes += 1
        self.impinj = extensions.changed(self.impinj, request.custom)
        self.events |= {state.event_type: state.notification_state for state in states}
        for antenna, settings in self.antennas.items():
            self.antennas[antenna] = settings.overridden(antenna, request.antenna_configurations)
        self.report_spec = request.ro_report_spec or self.report_spec
        self.access_report_spec = request.access_report_spec or self.access_report_spec
        if keepalive := request.keepalive_spec:
            self.keepalive_ms = keepalive.keepalive_trigger_type * keepalive.periodic_trigger_value
        if request.events_and_reports:
            self.hold = request.events_and_reports.hold_events_and_reports_upon_reconnect

    def _check(
        self, request: messages.SET_READER_CONFIG, states: list[params.EventNotificationState]
    ) -> None:
        refusals.require(
            not (
                request.antenna_properties
                or request.gpo_write_datas
                or request.gpi_port_current_states
            ),
            "this reader has no GPIO ports, and its antennas' properties cannot be set",
            refusals.Code.M_UnsupportedParameter,
        )
        for state in states:
            refusals.require_among("EventType", state.event_type, _EVENT_TYPES)
        for antenna in request.antenna_configurations:
            refusals.check_antenna(antenna, self.model)
        refusals.check_report_spec(request.ro_report_spec, self.model)
        refusals.check_access_report_spec(request.access_report_spec)
        if keepalive := request.keepalive_spec:
            refusals.require_among("KeepaliveTriggerType", keepalive.keepalive_trigger_type, (0, 1))

    def get(
        self, request: messages.GET_READER_CONFIG, *, extended: bool
    ) -> messages.GET_READER_CONFIG_RESPONSE:
        """Answer a GET_READER_CONFIG. `extended` says whether Impinj's extensions are on."""
        part = enums.GetReaderConfigRequestedData
        refusals.require_among("RequestedData", request.requested_data, range(len(part)))
        refusals.require_among("AntennaID", request.antenna_id, (0, *self.antennas))
        antennas = [request.antenna_id] if request.antenna_id else list(self.antennas)
        states = [
            params.EventNotificationState(event_type=event, notification_state=on)
            for event, on in self.events.items()
        ]
        parts: dict[int, dict[str, Any]] = {
            part.Identification: {"identification": params.Identification(reader_id=bytes(8))},
            part.AntennaProperties: {
                "antenna_properties": [
                    params.AntennaProperties(
                        antenna_connected=n <= self.model.antennas, antenna_id=n
                    )
                    for n in antennas
                ]
            },
            part.AntennaConfiguration: {
                "antenna_configurations": [
                    self.antennas[n].as_parameter(n, extended=extended) for n in antennas
                ]
            },
            part.ROReportSpec: {
                "ro_report_spec": self.report_spec
                if extended
                else replace(self.report_spec, custom=[])
            },
            part.ReaderEventNotificationSpec: {
                "reader_event_notification_spec": params.ReaderEventNotificationSpec(
                    event_notification_states=states
                )
            },
            part.AccessReportSpec: {"access_report_spec": self.access_report_spec},
            part.LLRPConfigurationStateValue: {
                "llrp_configuration_state_value": params.LLRPConfigurationStateValue(
                    llrp_configuration_state_value=self._changes
                )
            },
            part.KeepaliveSpec: {
                "keepalive_spec": params.KeepaliveSpec(
                    keepalive_trigger_type=int(self.keepalive_ms > 0),
                    periodic_trigger_value=self.keepalive_ms,
                )
            },
            part.EventsAndReports: {
                "events_and_reports": params.EventsAndReports(
                    hold_events_and_reports_upon_reconnect=self.hold
                )
            },
        }
        asked = [each for key, each in parts.items() if request.requested_data in (part.All, key)]
        values = {name: value for each in asked for name, value in each.items()}
        values["custom"] = extensions.requested(request, self.impinj) if extended else []
        return messages.GET_READER_CONFIG_RESPONSE(llrp_status=params.LLRPStatus(), **values)
