"""A base station's controller on scripted reports, with no samples and no threads."""

import numpy as np
from gnuradio.thpofdma import LinkSettings
from gnuradio.thpofdma.link.station.advice import Advice
from gnuradio.thpofdma.link.station.controller import Controller
from gnuradio.thpofdma.link.station.forecast import Horizon
from gnuradio.thpofdma.link.station.policy import Policy
from gnuradio.thpofdma.link.station.summary import summary
from gnuradio.thpofdma.link.station.user import Report

from support.reference import gaussian

SETTINGS = LinkSettings(32, 4, 2, 4, version=2)
EVERYONE = [0, 1, 2, 3]


def db(ratio):
    return 10 * np.log10(ratio)


class Script:
    """Users with these gains over their noise, who report one frame before each decision."""

    def __init__(self, gains=(1e4, 2e4, 4e4, 8e4), speed=0.0, settings=SETTINGS, **targets):
        self.controller = Controller(Policy(settings, **{"scheme": "thp-eigen"} | targets))
        self.warnings = []
        self.advice = Advice(self.warnings.append)
        rng = np.random.default_rng(0)
        self.waves = gaussian(rng, 4, 32 * 8, 8) / np.sqrt(8)
        self.turns = 2 * np.pi * speed * np.cos(2 * np.pi * rng.random(self.waves.shape))
        self.noises = 1 / np.array(gains, float)
        self.frame, self.feedback = 0, [{} for _ in EVERYONE]
        self.totals = np.zeros((4, 2), int)

    def channel(self, frame):
        return (self.waves * np.exp(1j * frame * self.turns)).sum(axis=2)

    def run(self, frames, worse=1, packets=(0, 0), present=EVERYONE, pace=(0, 1), **fields):
        """Served users see `worse` times the MSE planned, and `packets` arrive and are lost."""
        for _ in range(frames):
            for user in present:
                heard = Report(user, self.frame, self.channel(self.frame)[user], self.noises[user])
                self.controller.learn(heard._replace(**self.feedback[user] | fields))
            self.frame += 1
            before = self.controller.decision
            self.decision = self.controller.decide(Horizon(self.frame, *pace), present)
            self.advice.on_decision(self.decision, before)
            self.plan, planned_for, *_ = self.decision.design.fit
            for index, user in enumerate(planned_for.users):
                mse = self.plan.mse[index]
                self.totals[user] += packets
                self.feedback[user] = {
                    "mse": mse * np.broadcast_to(worse, 4)[user],
                    "mse_planned": mse,
                    "mse_frame": self.frame,
                    "arrived": self.totals[user, 0],
                    "lost": self.totals[user, 1],
                }
        return summary(self.decision, self.controller.users)

    @property
    def head_snr(self):
        return self.decision.head * self.decision.forecast.gains.min()
