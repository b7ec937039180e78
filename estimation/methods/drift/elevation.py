"""The building in one direction: each storey's drift from the best sensors that it has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from estimation.arrays import Bools, Floats
from estimation.measurements import Measurements
from estimation.methods.drift import gauges
from estimation.methods.drift.activity import Activity
from estimation.methods.drift.chain import Chain
from estimation.methods.drift.history import History
from estimation.methods.drift.integration import LOWEST_CORNER_HERTZ, Integrator
from estimation.methods.drift.motion import FloorMotion
from estimation.methods.drift.storeys import (
    GAUGES,
    INERTIAL,
    Span,
    Track,
    gauge_tracks,
    ground_is_still,
    has_enough,
    storey_heights,
)
from estimation.methods.interface import Evidence

# A storey has yielded if its shear fails to explain this share of its peak, and that peak is one
# at which structures begin to crack. Fainter misfits come from the sensors and the model.
INELASTIC_SHARE, ELASTIC_RATIO = 0.2, 1 / 550
# The high-pass filter rings for about this many periods of the first mode beside a gap.
RINGING_PERIODS = 4
# An interpolated storey whose expected error is a larger share than this is little but a guess.
LARGEST_SHARING_ERROR = 0.15
# Fusion integrates down to this share of the first frequency. The gauge has the rest.
FUSION_CORNER = 1 / 8


@dataclass(frozen=True)
class Elevation:
    evidence: Evidence
    direction: str
    engine: gauges.Engine

    def histories(self) -> Iterator[tuple[int, History]]:
        """Each storey once: by its own gauge, else by accelerometers, else by a gauge across it."""
        tracks = gauge_tracks(self.evidence.structure, self._record, self.direction)
        own = {span: track for span, track in tracks.items() if len(span.storeys) == 1}
        left = set(range(1, len(self._heights) + 1)) - {span.upper for span in own}
        for span, track in own.items():
            yield span.upper, self._gauged(span, track)
        for estimate in (self._integrated, lambda: self._gauged_across(tracks)):
            for storey, history in self._shared(estimate()) if left else ():
                if storey in left:
                    left.remove(storey)
                    yield storey, history

    def _gauged_across(self, tracks: dict[Span, Track]) -> dict[Span, History]:
        return {span: self._gauged(span, tracks[span]) for span in tracks if len(span.storeys) > 1}

    def _gauged(self, span: Span, track: Track) -> History:
        history = self._fused(span, track) if self.engine == "smoother" else None
        history = history or gauges.measured(track.values, self._record.sample_rate, self.engine)
        faults = self.evidence.faults
        return replace(history, raw=self._recorded[span].values - history.zero).doubted(
            {
                "drift_gap": self._activity.may_hide_peak(np.isnan(history.drift)),
                "drift_clipped": any(
                    fault.kind == "clipping" and fault.channel in track.channels for fault in faults
                ),
                "drift_sensors_disagree": track.opposed,
            }
        )

    def _fused(self, span: Span, track: Track) -> History | None:
        motion = self._motion
        if not set(span) <= set(motion.series):
            return None
        blind = self._blind(*span)
        if not has_enough(track.values[~blind]):
            return None
        corner = max(FUSION_CORNER * self._first_frequency, LOWEST_CORNER_HERTZ)
        lower, upper = (motion.displacement(motion.series[floor], corner) for floor in span)
        integrated = np.column_stack([upper - lower, lower])
        return gauges.fused(track.values, motion.sample_rate, integrated, blind)

    def _integrated(self) -> dict[Span, History]:
        """The drift between each two floors with accelerometers, but those blind to the peak."""
        motion = self._motion
        floors = [
            floor
            for floor, unseen in motion.unseen.items()
            if floor in (min(motion.series), max(motion.series))
            or not self._activity.may_hide_peak(unseen)
        ]
        if len(floors) < 2:
            return {}
        inertial = self.evidence.structure.excitation.kind != "force" and not self._still_ground
        integrator = Integrator(motion, self._first_frequency, inertial, self._blind(*floors))
        statics = self._chain.static_drifts(floors) @ [motion.series[floor] for floor in floors]
        histories = {}
        for span, static in zip(map(Span, floors, floors[1:]), statics, strict=True):
            if not self._blind(*span).all():
                histories[span] = self._judged(span, *integrator.integrate(span, static))
        return histories

    def _judged(self, span: Span, drift: Floats, deviation: float, inelastic: float) -> History:
        blind = self._blind(*span)
        drift[blind] = np.nan
        history = History(drift, deviation, "integrated")
        cracks = history.peak > ELASTIC_RATIO * sum(self._heights[span.lower : span.upper])
        yielded = cracks and inelastic > INELASTIC_SHARE * history.peak
        assumed = self._still_ground and self.evidence.structure.excitation.kind == "ambient"
        return history.doubted(
            {
                "drift_yielded": yielded,
                "drift_gap": self._activity.may_hide_peak(blind),
                "drift_sensors_disagree": bool(self._motion.opposed & set(span)),
                "drift_ground_assumed": yielded and assumed and span.lower == 0,
            }
        )

    def _shared(self, spans: dict[Span, History]) -> Iterator[tuple[int, History]]:
        """Share each span's drift among its storeys, as the chain's modes suggest."""
        if not spans:
            return
        weights, errors = self._chain.sharing(list(spans))
        for column, (span, whole) in enumerate(spans.items()):
            if len(span.storeys) == 1:
                yield span.upper, whole
                continue
            for storey in span.storeys:
                row, error = weights[storey - 1], errors[storey - 1]
                drift = 0 * whole.drift
                for weight, other in zip(row, spans.values(), strict=True):
                    drift += weight * np.nan_to_num(other.drift)
                part = History(drift, 0.0, "interpolated", doubts=whole.doubts)
                yield (
                    storey,
                    replace(
                        part,
                        deviation=float(np.hypot(row[column] * whole.deviation, error * part.peak)),
                        residual=whole.residual and whole.residual / len(span.storeys),
                    ).doubted({"drift_few_sensors": error > LARGEST_SHARING_ERROR}),
                )

    def _blind(self, *floors: int) -> Bools:
        """Where these floors' gaps, and the ringing beside them, void their integrals."""
        unseen = np.any([self._motion.unseen[floor] for floor in floors], axis=0)
        if not unseen.any():
            return unseen
        reach = round(RINGING_PERIODS * self._motion.sample_rate / self._first_frequency)
        return ndimage.maximum_filter1d(unseen, 2 * reach + 1)

    @cached_property
    def _record(self) -> Measurements:
        """The screened record, but for a gauge's clipped crests: they still bound the peak."""
        screened, recorded = self.evidence.screened, self.evidence.measurements
        gauged = {sensor.channel for sensor in screened.sensors if sensor.quantity in GAUGES}
        clipped = [f for f in self.evidence.faults if f.kind == "clipping" and f.channel in gauged]
        values = screened.values.copy() if clipped else screened.values
        for fault in clipped:
            cells = screened.span(fault.start, fault.end), screened.channels.index(fault.channel)
            values[cells] = recorded.values[cells]
        return replace(screened, values=values)

    @cached_property
    def _recorded(self) -> dict[Span, Track]:
        return gauge_tracks(self.evidence.structure, self.evidence.measurements, self.direction)

    @cached_property
    def _heights(self) -> tuple[float, ...]:
        return storey_heights(self.evidence.structure)

    @cached_property
    def _chain(self) -> Chain:
        return Chain.of(self.evidence.structure, self.direction)

    @cached_property
    def _activity(self) -> Activity:
        return Activity.of(self._record.where(lambda sensor: sensor.direction == self.direction))

    @cached_property
    def _still_ground(self) -> bool:
        return ground_is_still(self.evidence.structure, self.direction, *INERTIAL)

    @cached_property
    def _motion(self) -> FloorMotion:
        return FloorMotion.of(self._record, self.direction, self._still_ground)

    @cached_property
    def _first_frequency(self) -> float:
        return self._motion.first_frequency(self._chain.first_frequency)
