"""A target's `motion`: one of the package's models, or the user's own."""

from __future__ import annotations

import dataclasses
import inspect
from typing import Any

import numpy as np

from cfdpf_ros import limits
from cfdpf_ros.models.motion import MOTION_MODELS, MotionModel
from cfdpf_ros.scenario.document import Value
from cfdpf_ros.scenario.plugins import blaming, read_class
from cfdpf_ros.scenario.sections import read_section

#: More columns than any model has rows, so that a transposed result cannot pass.
_TRIAL_PARTICLES = limits.MAX_STATES + 1


def read_motion(value: Value, period: float) -> MotionModel:
    """Return the model that `value` describes."""
    cls, name = read_class(value, 'model', 'model', MOTION_MODELS), value.entries()['model']
    if name.text() in MOTION_MODELS:
        return read_section(value, MOTION_MODELS[name.text()], ['model'])
    if not callable(getattr(cls, 'move', None)):
        raise name.error(f'{cls.__name__} is no motion model: it has no move(states, noise, dt)')
    with blaming(name, f'{cls.__name__} failed in a trial'):
        model: MotionModel = _construct(value, cls)
        fault = _fault_in_members(model) or _fault_in_move(model, period)
    if fault:
        raise name.error(f'{cls.__name__} is no motion model: {fault}')
    return model


def _construct(value: Value, cls: Any) -> Any:
    if dataclasses.is_dataclass(cls) and isinstance(cls, type):
        return read_section(value, cls, ['model'])
    parameters = inspect.signature(cls).parameters.values()
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    keys = value.fields(
        [p.name for p in named if p.default is p.empty],
        value.entries() if takes_any else ['model', *(p.name for p in named)],
    )
    return cls(**{key: entry.plain() for key, entry in keys.items() if key != 'model'})


def _fault_in_members(model: Any) -> str | None:
    states, noise_size = getattr(model, 'states', None), getattr(model, 'noise_size', None)
    if not isinstance(states, tuple | list) or tuple(states[:2]) != ('x', 'y'):
        return "'states' must be a tuple of names that starts with 'x', 'y'"
    if not all(isinstance(name, str) and name.isidentifier() for name in states):
        return "each of 'states' must be a name of letters, digits and underscores"
    if len(set(states)) < len(states) or len(states) > limits.MAX_STATES:
        return f"'states' must be at most {limits.MAX_STATES} different names"
    if not isinstance(noise_size, int) or not 0 <= noise_size <= 4 * limits.MAX_STATES:
        return f"'noise_size' must be a whole number from 0 to {4 * limits.MAX_STATES}"
    return None


def _fault_in_move(model: MotionModel, period: float) -> str | None:
    rng = np.random.default_rng(0)
    states = rng.uniform(0.5, 1.5, (len(model.states), _TRIAL_PARTICLES))
    noise = rng.standard_normal((model.noise_size, _TRIAL_PARTICLES))
    given = states.copy()
    with np.errstate(all='ignore'):
        moved = model.move(given, noise.copy(), period)
        if not isinstance(moved, np.ndarray) or moved.shape != states.shape:
            return 'move must return an array with a row per state and a column per particle'
        if not np.isfinite(moved).all():
            return 'move returned numbers that are not finite'
        if not np.array_equal(given, states):
            return 'move must return new states, and leave those that it is given unchanged'
        if not np.allclose(moved.copy(), model.move(given, noise, period), rtol=1e-12, atol=0):
            return 'move must take all its randomness from its noise argument'
    return None
