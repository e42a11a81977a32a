"""A decision as `base_station.statistics()` shows it. docs/link.md explains the keys."""

import math
from typing import Any

from .controller import Decision, Design
from .user import Limit, Standing, User


def summary(decision: Decision, users: list[User]) -> dict[str, Any]:
    design, forecast, grants = decision.design, decision.forecast, decision.grants
    plan, planned_for, *_ = design.fit
    bits, sizes, errors = [0] * len(users), [0] * len(users), [0.0] * len(users)
    targets = (design.policy.rates.mse(users) * [user.loop.margin for user in users]).tolist()
    for index, number in enumerate(planned_for.users):
        assert plan is not None
        bits[number] = int(plan.bits[index])
        sizes[number] = int(plan.qam[plan.owner == index].max(initial=0))
    for number, error in zip(forecast.users, forecast.error.tolist(), strict=True):
        errors[number] = error
    emitted = sum(grant.power for grant in grants) * design.excess / len(forecast.H)
    return {
        "served": [n for n, grant in enumerate(grants) if grant.standing is Standing.SERVED],
        "shed": [n for n, grant in enumerate(grants) if grant.standing is Standing.SHED],
        "limited_by": [grant.limited_by.value for grant in grants],
        "bits": bits,
        "qam": sizes,
        "code_rate": [grant.code_rate for grant in grants],
        "payload_bits": [each * grant.code_rate for each, grant in zip(bits, grants, strict=True)],
        "csi_error": errors,
        "mse_target": targets,
        "margin_db": [10 * math.log10(user.loop.margin) for user in users],
        "data_dbfs": design.policy.levels.dbfs(emitted),
        "excess_gain_db": excess_gain_db(design),
    }


def excess_gain_db(design: Design) -> float:
    """How far the radio's gain could go down. That is known only at the full rates."""
    grants = design.fit.grants.values()
    reduced = any(grant.power and grant.limited_by is not Limit.NONE for grant in grants)
    if reduced or design.policy.follows_queues:
        return 0.0
    return 10 * math.log10(design.excess)
