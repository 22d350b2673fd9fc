"""The paper's claims on the sine system. DH is the differentiable method and SH the simplicial."""

from experiments.engine.config.rules import ABOVE_ONE, CLOSE, Rule, rule
from experiments.engine.config.values import Count, Ends
from experiments.engine.report.claim import Claim
from experiments.sine import findings

_IN_TIME = (
    "Our CPU times partly compare compiled with interpreted code, as SH pivots in Numba and DH "
    "steps in Python."
)


class FromDimension(Rule):
    min_n: Count


class Spread(Rule):
    min_n: Count = 7
    relative: Ends = ABOVE_ONE


class AtDimension(Rule):
    n: Count


class CutOff(AtDimension):
    most: Ends = (0.5, 1)


CLAIMS = {
    "cost_grows": Claim(
        "Both methods cost more as n grows",
        "5.2",
        "sine_methods",
        rule("cost_grows", accept=ABOVE_ONE),
        findings.cost_grows,
    ),
    "dh_beats_sh": Claim(
        "DH beats SH in iterations and time for n > 3",
        "5.2",
        "sine_methods",
        rule("dh_beats_sh", FromDimension),
        findings.dh_beats_sh,
        f"{_IN_TIME} With an earlier stopping level SH can be the quicker; see the table by level. "
        "The two often end at different roots.",
        stated=("claims.rules.dh_beats_sh.min_n",),
    ),
    "gap_grows": Claim(
        "DH's lead grows with n",
        "5.2",
        "sine_methods",
        rule("gap_grows"),
        findings.gap_grows,
        _IN_TIME,
    ),
    "sh_pivots": Claim(
        "SH takes 1,181 to 202,596 iterations at n = 3 to 9",
        "5.2",
        "sine_methods",
        rule("sh_pivots", accept=CLOSE),
        findings.sh_pivots,
        "The paper omits the stopping level. We chose the one that comes closest, so even full "
        "agreement would be no independent confirmation.",
        stated=("paper.table1",),
    ),
    "sh_fails": Claim(
        "SH's mean cost is INF at n = 10",
        "5.2",
        "sine_methods",
        rule("sh_fails", CutOff),
        findings.sh_fails,
        "The paper's INF stands in a table of means. It does not say whether one run past the "
        "cut-off makes a mean INF, or most must be, so we check both. The jump belongs to its "
        "first grid: with 0.9 for its 1, no run is cut off.",
        stated=("claims.rules.sh_fails.n",),
    ),
    "dh_jumps": Claim(
        "DH's iterations jump at n = 10, from 129 to 272",
        "5.2",
        "sine_methods",
        rule("dh_jumps", AtDimension, accept=CLOSE, n=10),
        findings.dh_jumps,
        "Iterations hang on the step rule, which the paper omits.",
        stated=("paper.table1", "claims.rules.dh_jumps.n"),
    ),
    "dh_band": Claim(
        "DH's time varies little between runs for n ≤ 9",
        "5.2",
        "sine_methods",
        rule("dh_band", AtDimension, accept=[1, 1.63], n=9),
        findings.dh_band,
        "The paper gives no figure. At n = 10, where it calls the gap enlarged, its mean is 1.63 "
        "times its minimum, so we ask for no more than that.",
        stated=("claims.rules.dh_band.n",),
    ),
    "dh_varies_less": Claim(
        "DH is much more stable than SH for n > 6",
        "5.2",
        "sine_methods",
        rule("dh_varies_less", Spread),
        findings.dh_varies_less,
        "The paper compares the gaps between maximum and minimum, which follow from SH being far "
        "dearer. Its conclusion of stability is checked on the spread relative to the mean too.",
        stated=("claims.rules.dh_varies_less.min_n",),
    ),
    "dh_reaches": Claim(
        "DH solves the large systems, n = 15 to 25",
        "5.2",
        "sine_large",
        rule("dh_reaches", AtDimension),
        findings.dh_reaches,
        stated=("claims.rules.dh_reaches.n",),
        counts_failures=True,
    ),
    "large_growth": Claim(
        "DH's time grows 41-fold from n = 15 to 25",
        "5.2",
        "sine_large",
        rule("large_growth", accept=CLOSE),
        findings.large_growth,
        "An evaluation also takes longer as n grows, by up to 25/15 in our kernel.",
        stated=("paper.table2",),
    ),
    "sh_fails_large": Claim(
        "SH has not solved them after 5,000 s",
        "5.2",
        "sine_large_simplicial",
        rule("sh_fails_large", accept=[1, 1]),
        findings.sh_fails_large,
        "Seconds do not carry between machines. At the pace of Table 1 for n = 9, its quickest, "
        "5,000 s are about five million pivots, which is our cut-off. We run only n = 15, so "
        "the larger sizes stay open, although pivots grow steeply with n.",
        stated=("paper.table2",),
    ),
}
