// The prose here must hold for any config. What depends on the runs is derived from the CSVs by the
// modules beside this file, and so is each of our settings.
#import "style.typ": *
#let (choices, verdicts, sine, svi, race, games) = runs
#let title = "Growing the sample along a homotopy path"
#show: article.with(title: title)

#align(center)[
  #text(17pt, weight: "bold", title) \
  #v(1pt)
  #text(11.5pt)[A replication of Li, Dang and Zhan (2024), and a race against other methods]
]

#if is-variant {
  notice[
    *This is a variant, not the replication itself.* Its numbers and conclusions are those of its own
    runs, which differ from the shipped config as follows: #runs.variant.map(raw).join("; ").
  ]
}

#block(inset: (x: 2em, y: 0.6em))[
  *Abstract.* A system of equations whose terms are expectations is usually solved on a large sample,
  which makes every evaluation costly. The paper proposes to follow a homotopy path from an arbitrary start
  to a root, and to let the sample grow along the way. We rebuilt the method from its text and tested its
  numerical claims. #said(verdicts.tally) #said(verdicts.main)

  #if race != none { said(race.conclusion) }
  #if games != none { said(games.conclusion) }
]

= The problem

We want an $x in RR^n$ with $F(x) = EE[f(x, xi)] = 0$, where $xi$ is random and $f$ is continuously
differentiable in $x$. Equilibria of markets and games under uncertainty have this form. The expectation is
seldom known, so the _sample average approximation_ (SAA) draws $xi_1, dots, xi_N$ and solves
$ 1/N sum_(i=1)^N f(x, xi_i) = 0 $ <saa>
in its place @kleywegt. Its error falls only like $1 slash sqrt(N)$, so $N$ must be large. Newton's method
solves @saa in a few steps from a good start, but may fail from a poor one. A homotopy method needs no good
start, but takes many steps, and each of them reads the whole sample.

#cite(<paper>, form: "prose"), which we call _the paper_, propose to take the early steps on a small part of
the sample. They name this the gradually reinforced SAA (GRSAA) differentiable homotopy method. We ask
whether their numerical results hold, and whether the method is the one to use. Numbered sections, tables and
figures are the paper's, and lettered ones are ours.

= The method

A _schedule_ divides the interval from $t = 1$ down to $t = 0$ into $L$ _segments_, by nodes
$1 = t_0 > t_1 > dots > t_L = 0$, and gives them sample sizes $q_1 < dots < q_L = N$. Let $f^ell (x)$ be the
mean of $f$ over the first $q_ell$ samples, and let $f^0 = 0$. On the segment from $t_(ell-1)$ to $t_ell$, one
mean is blended into the next:
$ d(x, t) = (1 - theta) f^(ell-1)(x) + theta f^ell (x), wide
  theta = sin^2 (pi/2 dot (t_(ell-1) - t) / (t_(ell-1) - t_ell)). $
The weight $theta$ rises from 0 to 1 and has zero slope at both ends. So $d$ is continuously differentiable
across the nodes, although the samples enter in batches. For a start $x^0$, the homotopy is
$ h(x, t) = (1 - t) d(x, t) + t (x - x^0). $ <homotopy>
At $t = 1$ its only zero is $x^0$, and at $t = 0$ its zeros are the roots of @saa. The method follows the curve
of zeros from the one to the other#see(<fig1_method>). On segment $ell$ an evaluation of $h$ reads only $q_ell$
samples. With $L = 1$ it reads them all throughout, which the paper calls the _standard homotopy_.

#picture("fig1_method")[
  A real run on the sine system, in place of the paper's Figure 1. The path leads from the start at $t = 1$ to
  a root at $t = 0$, and the sample grows at each node.
]

== Why the path ends at a root

#statement("Assumption")[
  There is a compact convex set $X$ with $x^0$ in its interior such that $(x - x^0)^top f(x, xi) > 0$ for every
  $xi$ and every $x$ outside that interior. In words, far from the start $f$ points outwards.
]
#statement("Theorem")[
  Subtract $t (1 - t) alpha$ from $h$. Under the assumption, and for almost every small $alpha in RR^n$, the
  zeros contain exactly one smooth path that starts at $(x^0, 1)$. It stays in $X$, and leads to a root of @saa at
  $t = 0$.
]

The argument has three steps. First, for almost every $alpha$ the derivative of $h$ has full rank at each of its
zeros, so the zeros form smooth curves that neither branch nor stop. Second, $d$ is a weighted sum of values of
$f$, so on the boundary of $X$ both terms of @homotopy point outwards and $h$ cannot vanish. The path is
therefore trapped. Third, it cannot return to $t = 1$, where $x^0$ is the only zero. The one way out is $t = 0$.
The theorem holds for every schedule, and says nothing of the path's length or cost. In practice the paper sets
$alpha = 0$. Any $f$ of the form $x$ minus a bounded function meets the assumption. The paper adds that with infinitely
many nodes and ever more samples, an _endless path_ approaches a root of $F$ itself.

== Constraints

A _stochastic variational inequality_ (SVI) on a polyhedron $P = {x : B x <= b}$ asks for an $x in P$ with
$(y - x)^top F(x) >= 0$ for all $y in P$. We call this the _standard sign_, since the paper prints the opposite
one. With multipliers $z > 0$ and slacks $s > 0$, the homotopy becomes an interior-point system,
$ (1 - t) (d(x, t) + B^top z) + t (x - x^0) = 0, wide B x + s = b, wide z_i s_i = t^kappa, $
where $kappa >= 2$. A change of variables removes the last equations. Here the polyhedron traps the path.

== Following the path

The paper uses a standard predictor–corrector method @allgower, which steps along the tangent and returns to the
path by Newton's method. We call such a routine a _tracker_. The paper gives no step rule. Ours shortens a step if, among other tests, the tangent turns by
more than #choices.angle radians#given(choices.loose_angle)[, or with _loose steps_ by more than #choices.loose_angle].
With very many segments, $partial h slash partial t$ swings from one to the next
while the path hardly moves. A standard tracker takes this _exact derivative_. Ours can also take a _secant_ across
many segments, which steps over the path's finest wiggles.

As a rival to this differentiable homotopy (DH), the paper builds a simplicial homotopy (SH). It pivots through a
triangulation that gets finer at each _level_ $t_ell$ @dang, and needs no derivatives.

= The paper's three test problems

*The market* (Section 5.1) has three goods and two firms. Its one consumer owns $w = (1, 1, 1)$ and has the
utility $(2 c_1^xi + 3 c_2^xi + c_3^xi)^(1 slash xi)$, with $xi$ uniform on $[-1, 1]$. The unknowns are the prices
$p$, and $f(p, xi)$ is the consumer's demand. No firm may make a profit, so the prices lie in
$ P = {p >= 0 : A p <= 0, thick p_1 + p_2 + p_3 <= 1}, wide
  A = mat(-3 slash 2, 1, 1; -1, -77 slash 27, 11 slash 9). $
An equilibrium is a $p in P$ with $(y - p)^top F(p) <= 0$ for all $y in P$. The paper takes $N = 10^4$.

*The sine system* (Section 5.2) has no constraints and many roots:
$ f_i (x, xi) = x_i - 5 sin(i sum_(j=1)^n x_j + xi), wide i = 1, dots, n. $
Its schedule has $q_ell = 500 ell$, $t_1 = 1 slash 2$, and after that $t_ell = 1 slash (1 + 7000 ell)$. We end it at a
chosen level, which sets $L$ and $N$, and for DH put the last node at 0.

*The SVI* (Section 5.3) is posed on the box $[-10, 10]^n$, for $n <= 3$ and $N$ from $10^4$ to $10^6$, with
$ f_i (x, xi) = x_i - exp(cos(i sum_(j=1)^n x_j + xi)). $
In the _printed sign_, $(y - x)^top F(x) <= 0$, every corner of the box is a solution whatever the sample, since
there each $f_i$ has the sign of $x_i$. The standard sign has interior solutions that depend on the sample, so we
run both.

= How we replicated it

We worked from the text alone, as neither the paper's code nor its pictures were available. Our code is Python with
compiled kernels, and the paper's was MATLAB on a 2 GHz PC, so seconds cannot be compared. We judge only counts. An
_iteration_ is an accepted step or a pivot, and a _pass_ is $N$ evaluations of $f$, one for each sample. Passes stand
for time. Methods that are compared share their samples and starts, and no failed run is dropped. The paper omits
several settings, which we had to choose#see(<choices>), and has some slips, which we mend#see(<slips>).

#exhibit("choices", placement: none, first: (auto, 1fr), (names: ("What the paper omits", "Our choice"), rows: (
  ([The law of $xi$], [It is #choices.sine_law for the sine system, and #choices.svi_law for the SVI.]),
  ([The starts], [Each coordinate is #choices.sine_start for the sine system, and #choices.svi_start for the SVI.
    The market's start is #if choices.market_start == none [random] else { choices.market_start }.]),
  ([The schedules], [The market has $L =$ #choices.market_segments, and the SVI has #choices.svi_schedule nodes.]),
  ([The last level], [The sine system stops at level #choices.levels. Our default level is the one of those tried
    that comes closest to the pivots of Table 1, so agreement there confirms nothing.]),
  ([The tracker], [We take $kappa =$ #choices.kappa#given(choices.tol)[ and a tolerance of #choices.tol on the residual].
    The step rule is described above.]),
  ([The cut-offs], [SH stops after #choices.max_pivots pivots#given(choices.large_pivots)[, and on a large system after
    #choices.large_pivots, which stand for the paper's 5,000 s]. #given(choices.cut_off)[With the exact derivative and
    $N >$ #choices.uncut_up_to, a path of the SVI stops after #choices.cut_off steps.]]),
)))[The settings that we had to choose.]

Each claim has one or more _checks_, and each check accepts a range of values. It _holds_ if its whole
#choices.confidence bootstrap interval lies in the range, _fails_ if none of it does, and is otherwise _open_. A size
that the claim covers and that we did not run is open too. A printed figure is checked for its direction and for its
size, which by default must be right within a factor of 1.25 or lie in the printed range. The cost of a run that was
cut off counts as a lower bound.

A claim is _reproduced_ if every check holds, _not reproduced_ if some fail and none holds, _inconclusive_ if all
are open or a run failed, and otherwise _partly_ reproduced. The paper's stated choices decide: its sign, its sizes,
arithmetic means and a standard tracker. Section 5.3 is also judged in other _readings_: the standard sign, the secant
and loose steps. If one of those contradicts a clear verdict, that becomes "partly". *These rules were written with
the results known*, so they are an interpretation and not a prediction.

= Results

== The market

#if "fig2_market_distance" in runs.figures [
  The paper shows one run, which reaches the prices $(0.40, 0.45, 0.15)$. We repeat it with new samples and
  nodes#see(<fig2_market_distance>). #said(verdicts.findings.market_prices) Those prices are a vertex of $P$ that solves
  the paper's problem for every $xi$, so this example does not test the sampling. The paper's run takes 12 iterations.
  #said(verdicts.findings.market_iterations)
] else { not-run }

#picture("fig2_market_distance")[
  The distance to the market's final prices at each iteration, as in the paper's Figure 2. The first run is in colour.
]

== The sine system

#if sine.methods != none or sine.large != none [
  The paper compares DH with SH for $n$ up to 10#see(<methods>, <fig5_sine_iterations>), and runs DH alone on larger
  systems#see(<large>). Our SH is a reconstruction from the text and stores the values at its vertices, which saves time
  but no pivots. DH ends at $t = 0$ within the tolerance, whereas SH ends at its last level with a residual that its
  grid allows. #said(sine.caveats)
] else { not-run }

#exhibit("methods", sine.methods, first: (auto,))[
  Mean costs on the sine system, as in the paper's Table 1. A mean with a run that was cut off is a lower bound, marked
  ≥. The paper writes INF for a cost beyond its cut-off.
]
#picture("fig5_sine_iterations")[
  The greatest, mean and least iterations on the sine system, as in the paper's Figure 5.
]
#exhibit("large", sine.large, first: (auto,))[
  DH on large sine systems, as in the paper's Table 2. Our iterations and passes are means.
]

== The variational inequality

#if svi != none [
  This is the paper's test of its central idea. It compares $L = N slash 2$ with the standard homotopy, $L = 1$. We call
  the mean cost of the second over that of the first the _gain_#see(<gain>). #said(svi.secant)

  #svi.exact.map(said).join(parbreak())

  #exhibit("gain", svi.table, first: (auto, auto))[
    The mean cost of $L = 1$ over that of $L =$ #svi.share$N$ in #svi.sign, as in the paper's Table 3, from #svi.runs runs each.
    Above 1, growing the sample pays, and a win is a run in which it does. The exact derivative always has $L = N slash 2$,
    and is not timed.
  ]
] else { not-run }

#if runs.sweep in runs.figures [
  The paper then varies $L$, finds a local minimum of the cost near $L = 0.55 N$, and advises that value. We sweep $L$
  with each tracker#see(label(runs.sweep)). #said(verdicts.findings.best_segments)
]

#picture(runs.sweep)[
  Cost against the number of segments, as in the paper's Figures 7 to 9. The times are those of the secant, which
  hides the exact derivative at a small $L$. Left of the gap
  $L$ is on a logarithmic scale, and right of it a share of $N$. A triangle marks a mean with a run that was cut off, so
  the true mean may lie far above it.
]

= The verdicts

#said(verdicts.tally) Each verdict stands beside the finding behind it#see(<verdicts>).
Two statements on which the paper has no experiment serve as checks of our code, outside that tally.
#list(..verdicts.own.map(said))

#exhibit("verdicts", verdicts.table, first: (auto, 3fr, 1.9fr, 4fr))[
  The paper's claims, by section. Evaluations are those of $f$, and stand for time. A claim whose direction holds, but not its
  size, is partly reproduced. The signs ≤ and ≥ mark a figure that runs which were cut off leave as a bound.
]

== How they move with what the paper omits

#if verdicts.readings != none [
  The claims of Section 5.3 are checked in each sign and with each tracker#see(<readings>). A claim that does not hang on
  those choices has similar outcomes along its row.
]

#exhibit("readings", verdicts.readings, first: (2.6fr,))[
  How many checks hold / stay open / fail in each reading of Section 5.3. Not every reading is run at every size, so the
  totals differ, and a blank was not run.
]

The rule `robustness` of our workflow judges every claim again under other seeds, step rules, starts and laws, one at a
time.
#if type(verdicts.robustness) == str { said(verdicts.robustness) } else [
  #verdicts.robustness.summary#see(<moves>). A single failed run is enough to make one inconclusive.
  #let settings = verdicts.robustness.settings.map(((name, text)) => [#emph(name) (#raw(text))]).join(", ")
  #if verdicts.robustness.table == none { par(justify: false)[The settings are #settings.] }
  #exhibit("moves", verdicts.robustness.table, first: (3fr, 1.2fr, 4fr))[
    The verdicts that change. The settings are #settings.
  ]
]

#place.flush()
= Is it the method to use?

#if race != none [
  The paper compares its method only with other homotopies. We race it against the usual alternatives. Each problem gets
  #race.runs #if race.runs == "1" [run] else [runs]. All methods get the same samples, starts and analytic Jacobian. A run is _solved_ if one test accepts its
  answer as a root of the whole sample; that test is not counted. It is _near_ if its residual is within three standard errors,
  so that the sample cannot tell it from a root. The two stochastic methods stop after a set number of passes, and the
  restarts after a set number of starts. The others run until they end by themselves.

  #let methods = (
    advised: [is the paper's homotopy with even nodes and the $L$ that it advises.],
    geometric: [has even nodes, and sample sizes that grow by a constant factor.],
    late: [keeps to #choices.late_first samples until $t$ is almost 0, so the path makes its turns cheaply. Then the sample
      grows by a factor of about #choices.late_growth at each node. *The late schedule is ours, and the homotopy is the
      paper's*, whose theorem allows any nodes. It resembles the paper's schedule for the sine system. We picked it among
      several in trials on the paper's problems.],
    stochastic_approximation: [takes small projected steps on batches and averages them @robbins. A trial, which is
      counted, picks the step size.],
    extragradient: [takes extragradient steps on growing batches, after #cite(<iusem>, form: "prose"). A trial picks
      their one length, and its theory needs a monotone problem.],
    hybr: [runs Powell's hybrid method, a safeguarded quasi-Newton method @minpack, on all samples from the one start.
      Constraints enter through the Fischer–Burmeister equations.],
    retrospective: [restarts the hybrid method until it solves a small sample, and then solves ever larger samples, each
      from the last root @chen.],
    precision_continuation: [serves only the games. It follows their equilibria from no precision upwards on a small
      sample @turocy, and then grows the sample as retrospective approximation does.],
    default: [is what our library runs if it is given no schedule. It is not the paper's: it tries Newton's method on a
      small sample first, and keeps the homotopy in reserve.],
  )
  #list(..methods.pairs().filter(((role, _)) => role in race.arms).map(((role, words)) => [
    "#said(race.arms.at(role))" #words
  ]))

  #if "unequal_market" in race.problems [
    The _unequal market_ has $w = (1, 1, 2)$, which makes its prices depend on the sample.
  ]
  By default the paths use the secant, and the SVI is raced in the standard sign, since any corner would do in the
  printed one.

  We count cost in *two ways*. With Jacobians _free_, only the
  evaluations of $f$ count, which is fair if the Jacobian comes almost free with $f$. With them _charged_, each Jacobian
  counts as a further evaluation. That weighs on a path, which takes one at nearly every point, far more than on the
  hybrid method, which updates its own. We say that a method _wins_ if its share of solved runs is higher by more than
  #race.rule.margin points or, failing such a gap, if both solve most runs and the other needs over #race.rule.factor
  times its mean passes. This describes our runs, and is no test of significance.

  #for (place, shown) in race.tables.enumerate() {
    exhibit("race" + str(place), shown, first: (1.45fr,))[
      The race at each problem's largest $N$. A cell has the mean passes with Jacobians free, and in brackets with them
      charged. The share of runs solved follows unless it is 100%. Failed runs stay in the means.
    ]
  }

  #let paragraphs = (race.schedules, race.retrospective, race.others).filter(words => words != "")
  The results are given for each problem's largest sample#see(<race0>, <extra_rivals_profile>).
  #paragraphs.map(said).join(parbreak())

  #picture("extra_rivals_profile")[
    The share of runs that have come near a root, and that are solved, within a given cost, with Jacobians free. A run counts
    once any iterate is near, whereas the table judges its last. Each problem
    counts alike. The bands are 95% bootstrap intervals, and a method that ran on only some problems is left out.
  ]
] else { not-run }

#if games != none or (race != none and "game" in race.problems) [
  == The games

  *We found these games by looking for a problem on which the path wins*, so they show that it can win, and not how often
  it does. Each of #choices.players players has #choices.actions actions, and $x$ holds their mixed strategies. A logit
  equilibrium @mckelvey with an uncertain precision is a root of
  $ f(x, xi) = x - "softmax"(lambda e^xi A x), $
  where the softmax is taken for each player and $xi$ is #choices.game_law. It is bounded, so the theorem applies. The
  payoffs $A$ are normal, and are drawn anew for each run. We make a game harder by raising the _precision_ $lambda$, and by
  lowering the correlation of two opponents' payoffs towards $-1$, a zero-sum game. #if race != none and "game" in race.problems [
    The race above has $lambda =$ #choices.precision and a correlation of #choices.correlation.
  ]

  #if games != none [
    We vary both#see(<games>, <extra_game_difficulty>). #said(games.retrospective)

    #said(games.continuation)

    #exhibit("games", games.table, first: (auto, 2.4fr))[
      The games as they get harder, with #games.runs games in each setting and $N =$ #games.samples. A cell has the mean
      passes with Jacobians free, and in brackets with them charged. The share solved follows unless it is 100%.
    ]
    #picture("extra_game_difficulty")[
      The share of games solved, and the mean passes with Jacobians free. The bands are the range over runs, and an open
      marker has failed runs in it.
    ]
  ]
]

#place.flush()
= Conclusion

#said(verdicts.main)

#if race != none { said(race.advice) }
#if games != none { said(games.advice) }

These findings have limits. A difference from the paper may come from a setting that it omits, and not from an error in
it. The problems are small and smooth, the rivals are our own implementations, and methods may end at different roots.
Passes leave out linear algebra, which matters when $f$ is cheap or $n$ is large.

Every measured number here is read from the CSV files that the workflow writes, and so is every comparison. The command
`make` computes them all again, and `results/runs.zip` holds the runs themselves. The page `results/report.html` has every exhibit and check, with its interval, and
`results/provenance.json` names the machine and the software.

= Slips in the paper

#block(sticky: true)[
  None of these bears on the theorem, but a reader who builds the method from the text will meet them#see(<slips>).
]

#exhibit("slips", placement: none, first: (auto, 3fr, 2fr), (names: ("§", "The slip", "What we do"), rows: (
  ([2.1], [The law of large numbers is stated with probability one at a finite $N$. It holds only in the limit.],
    [We report standard errors.]),
  ([4], [The weight $theta$ runs the wrong way, so the homotopy would jump at each level.],
    [SH needs only values on levels, where the mean is $f^ell$.]),
  ([4], [The size $q_0$ is used, but is undefined or zero.], [We take $f^0 = 0$, as in Section 2.]),
  ([4], [Step 0 makes $x^0$ a vertex, but the translation puts it inside a facet.], [We follow the translation.]),
  ([4], [The index $ell$ counts both pivots and levels, and $tau_0$ and $tau_1$ are both constants and facets.],
    [We stop when a facet lies in the last level.]),
  ([4], [The error lemma needs a Lipschitz map, not just a uniformly continuous one, and its bound holds in the maximum
    norm.], [We record the true residual.]),
  ([5.1], [The demand $f$ is called the excess demand. The system is still right, since a multiplier stands for the
    endowment $(1, 1, 1)$.], [We use $f - w + (1, 1, 1)$, which serves any endowment.]),
  ([5.1], [The objective before the homotopy has a misplaced bracket.], [We use the system, which is right.]),
  ([5.1], [The printed powers overflow as $xi$ nears 1.], [We work with logarithms of budget shares.]),
  ([5.2], [The node $t_1 = 0.5$ departs from the formula of Section 4.], [We use 0.5.]),
  ([5.2], [The text gives about 12 s at $n = 10$, and Table 1 gives 16.33 s.], [We quote the table.]),
  ([5.3], [The printed $b = 10 (e, -e)$ makes the box a single point.], [We use $b = 10 (e, e)$.]),
  ([5.3], [In the printed sign every corner of the box is a solution.], [We run the standard sign beside it.]),
)))[Slips in the paper, in its own symbols.]

#bibliography("references.bib", title: "References", style: "apa")
