"""Running a sampler's chains, or extending them, and pooling their draws."""

import functools
import hashlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._draws import FEWEST_STORED, STORAGE_BYTES, Draws, concatenate
from skbnp._engines.mcmc.chain import Sampler, Schedule, run_chain
from skbnp._engines.mcmc.state import require_same_names
from skbnp._estimators.patience import Forecast
from skbnp._estimators.restarts import count_workers, run_restarts
from skbnp._estimators.sealing import public_digest, seal, unseal
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._memory import require_covariances, require_memory
from skbnp._numerics.backend import backend


class Chains(NamedTuple):
    """Pooled chains."""

    draws: Draws
    trace: dict[str, Any]  # name to (chains, draws)
    resume: dict[str, Any]  # plain data for `warm_start`


def run_chains(
    sampler: Sampler,
    rows: Rows,
    base: KernelPrior,
    finish: Callable[[Draws], Draws],
    schedule: Schedule,
    rng: Generator,
    n_jobs: int | None,
    verbose: bool,
    model: dict[str, Any],
    earlier: Chains | None,
    remedy: str,
) -> Chains:
    """Run new chains, or extend `earlier` ones of the same `model`: its data and parameters.

    `finish` turns the engine's draws into those that the estimator stores. `remedy` says what
    to use if this will be slow.
    """
    _require_room(sampler, rows, base, schedule)
    identity = {name: fingerprint(value) for name, value in model.items()}
    key, identity["X"] = identity["X"], public_digest(identity["X"])
    endings: list[Any] = [None] * schedule.n_chains
    n_sweeps = 0
    if earlier is not None:
        _require_same(identity, earlier.resume["identity"])
        require_same_names(filter(None, sampler.trace_names), earlier.trace)
        endings = [unseal(ending, key) for ending in earlier.resume["endings"]]
        n_sweeps = earlier.resume["n_sweeps"]
        schedule = schedule._replace(n_burn=0)

    tasks = [
        functools.partial(run_chain, sampler, rows, base, schedule, seed, ending=ending)
        for seed, ending in zip(rng.spawn(schedule.n_chains), endings, strict=True)
    ]
    n_steps = schedule.n_burn + schedule.n_draws * schedule.thin
    forecast = Forecast(n_steps * len(tasks), remedy)
    forecast.judge_size(rows.group.size, base.layout, min(count_workers(n_jobs), len(tasks)))
    with backend.watch_compiling(lambda _: forecast.restart()):
        chains = run_restarts(tasks, n_jobs, n_steps, verbose, forecast.count)
    trace = {name: np.array([chain.trace[name] for chain in chains]) for name in chains[0].trace}
    resume = {
        "identity": identity,
        "endings": [seal(chain.ending, key) for chain in chains],
        "n_sweeps": n_sweeps + n_steps,
        "chains": np.repeat(np.arange(len(chains)), [chain.draws.n_draws for chain in chains]),
    }
    later = Chains(finish(concatenate([chain.draws for chain in chains])), trace, resume)
    return later if earlier is None else _join(earlier, later)


def _join(earlier: Chains, later: Chains) -> Chains:
    """Thin the two runs alike, so that each sweep has the same chance of being stored."""
    runs = earlier, later
    lengths = np.array([run.trace["n_clusters"].size for run in runs])
    stored = np.array([run.draws.n_draws for run in runs])
    draw_bytes = max(sum(array[:1].nbytes for array in run.draws) for run in runs)
    rate = min(*(stored / lengths), max(STORAGE_BYTES / draw_bytes, FEWEST_STORED) / lengths.sum())
    kept = [
        np.linspace(0, count - 1, max(round(rate * length), 1)).round().astype(int)
        for count, length in zip(stored, lengths, strict=True)
    ]
    draws = concatenate([earlier.draws.take(kept[0]), later.draws.take(kept[1])])
    chains = np.append(earlier.resume["chains"][kept[0]], later.resume["chains"][kept[1]])
    trace = {name: np.hstack([earlier.trace[name], later.trace[name]]) for name in later.trace}
    return Chains(draws, trace, later.resume | {"chains": chains})


def fingerprint(value: Any) -> str:
    """Equal for equal values, in any release of any library."""
    if value is None or isinstance(value, str):
        return repr(value)
    if isinstance(value, Mapping):
        entries = {str(key): np.asarray(each).astype(str).tolist() for key, each in value.items()}
        return repr(sorted(entries.items()))
    return hashlib.sha256(np.ascontiguousarray(value, dtype="<f8").data).hexdigest()


def _require_same(identity: dict[str, str], earlier: dict[str, str]) -> None:
    changed = [name for name in identity if identity[name] != earlier.get(name)]
    if changed:
        raise ValueError(
            f"warm_start extends the last fit's chains, but {', '.join(changed)} changed since "
            "then. Set warm_start=False to start new chains."
        )


def _require_room(sampler: Sampler, rows: Rows, base: KernelPrior, schedule: Schedule) -> None:
    n_kept = schedule.n_chains * schedule.n_draws
    require_memory(
        24.0 * n_kept * len(sampler.trace_names),
        f"The trace of {n_kept:,} draws",
        "Lower n_draws or n_init; to run longer chains, raise thin.",
    )
    n_components = sampler.draw_shape(rows, sampler.first_room())[1]
    require_covariances(n_components * (8 * schedule.n_chains + FEWEST_STORED), *base.layout[:2])
