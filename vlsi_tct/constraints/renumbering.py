"""Carrying constraints over to an edited design, whose pins, instances and nets have other numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from vlsi_tct.constraints.records import Clock, Constraints, Derate, Limits, PathException, Points, PortDelay
from vlsi_tct.core.arrays import Ints
from vlsi_tct.design.editing.id_map import GONE, IdMap, inverse

Value = TypeVar("Value")
Rest = TypeVar("Rest")


class _Numbers:
    """The new number of each old object of one kind. Collections lose the objects that are gone."""

    def __init__(self, old_numbers: Ints, old_count: int) -> None:
        self._new: list[int] = inverse(old_numbers, old_count).tolist()

    def __getitem__(self, old: int) -> int:
        assert self._new[old] != GONE, "an edit removed what a constraint names"
        return self._new[old]

    def optional(self, old: int | None) -> int | None:
        return None if old is None else self[old]

    def stays(self, old: int) -> bool:
        return self._new[old] != GONE

    def set(self, old: Iterable[int]) -> set[int]:
        return {self._new[number] for number in old} - {GONE}

    def frozen(self, old: Iterable[int]) -> frozenset[int]:
        return frozenset(self.set(old))

    def keys(self, old: Mapping[int, Value]) -> dict[int, Value]:
        return {self._new[number]: value for number, value in old.items() if self.stays(number)}

    def pairs(self, old: Mapping[tuple[int, Rest], Value]) -> dict[tuple[int, Rest], Value]:
        return {(self._new[number], rest): value for (number, rest), value in old.items() if self.stays(number)}


def renumbered(constraints: Constraints, id_map: IdMap) -> Constraints:
    """The constraints of `id_map.old`, for `id_map.new`. Nothing is run again: see `mentions.changed_meaning`."""
    return _Renumbering(id_map).constraints(constraints)


class _Renumbering:
    def __init__(self, id_map: IdMap) -> None:
        old = id_map.old
        self._pins = _Numbers(id_map.pins, len(old.pin_net))
        self._instances = _Numbers(id_map.instances, len(old.instance_cell))
        self._nets = _Numbers(id_map.nets, old.net_count)

    def constraints(self, old: Constraints) -> Constraints:
        pins, instances, nets, mentions = self._pins, self._instances, self._nets, old.mentions
        return replace(
            old,
            hold=old.hold and self.constraints(old.hold),
            clocks=list(map(self._clock, old.clocks)),
            pin_latency=pins.pairs(old.pin_latency),
            pin_source_latency=pins.pairs(old.pin_source_latency),
            propagated_pins=pins.set(old.propagated_pins),
            pin_uncertainty=pins.keys(old.pin_uncertainty),
            clock_senses=[replace(each, pin=pins[each.pin]) for each in old.clock_senses],
            input_delays=list(map(self._port_delay, old.input_delays)),
            output_delays=list(map(self._port_delay, old.output_delays)),
            exceptions=list(map(self._exception, old.exceptions)),
            inner_starts=pins.keys(old.inner_starts),
            inner_ends=pins.keys(old.inner_ends),
            data_checks=[replace(c, pin=pins[c.pin], related_pin=pins[c.related_pin]) for c in old.data_checks],
            case_values=pins.keys(old.case_values),
            case_edges=pins.keys(old.case_edges),
            disabled_pins=pins.set(old.disabled_pins),
            disabled_instance_arcs=instances.keys(old.disabled_instance_arcs),
            disabled_senses=instances.keys(old.disabled_senses),
            gating_checks=self._by_object(old.gating_checks),
            ungated_pins=pins.set(old.ungated_pins),
            max_borrow=self._by_object(old.max_borrow),
            derates=list(map(self._derate, old.derates)),
            net_derates=list(map(self._derate, old.net_derates)),
            drives={(pins[port], side, edge): drive for (port, side, edge), drive in old.drives.items()},
            port_pin_load=pins.keys(old.port_pin_load),
            port_wire_load=pins.keys(old.port_wire_load),
            port_fanout=pins.keys(old.port_fanout),
            port_fanout_load=pins.keys(old.port_fanout_load),
            net_load=nets.keys(old.net_load),
            net_load_includes_pins=nets.set(old.net_load_includes_pins),
            max_transition=self._limits(old.max_transition),
            max_capacitance=self._limits(old.max_capacitance),
            max_fanout=self._limits(old.max_fanout),
            dont_touch=instances.set(old.dont_touch),
            dont_touch_nets=nets.set(old.dont_touch_nets),
            size_only=instances.set(old.size_only),
            mentions=replace(
                mentions,
                pins=pins.set(mentions.pins),
                instances=instances.set(mentions.instances),
                nets=nets.set(mentions.nets),
                statements=[],
            ),
            activities=replace(old.activities, pins=pins.keys(old.activities.pins)),
        )

    def _clock(self, clock: Clock) -> Clock:
        derivation = clock.derivation and replace(clock.derivation, source=self._pins[clock.derivation.source])
        return replace(clock, pins=tuple(self._pins[pin] for pin in clock.pins), derivation=derivation)

    def _port_delay(self, delay: PortDelay) -> PortDelay:
        return replace(delay, pin=self._pins[delay.pin], reference_pin=self._pins.optional(delay.reference_pin))

    def _points(self, points: Points) -> Points:
        pins, instances = self._pins.frozen, self._instances.frozen(points.instances)
        return replace(points, pins=pins(points.pins), instances=instances, net_drivers=pins(points.net_drivers))

    def _exception(self, old: PathException) -> PathException:
        start, end = old.start and self._points(old.start), old.end and self._points(old.end)
        return replace(old, start=start, through=tuple(map(self._points, old.through)), end=end)

    def _derate(self, derate: Derate) -> Derate:
        instances = derate.instances and self._instances.frozen(derate.instances)
        return replace(derate, instances=instances, nets=derate.nets and self._nets.frozen(derate.nets))

    def _limits(self, limits: Limits) -> Limits:
        return replace(limits, pins=self._pins.keys(limits.pins))

    def _by_object(self, old: Mapping[tuple[str, int], Value]) -> dict[tuple[str, int], Value]:
        numbers = {"pin": self._pins, "instance": self._instances}
        return {(kind, numbers[kind][n] if kind in numbers else n): value for (kind, n), value in old.items()}
