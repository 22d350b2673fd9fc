"""The solvers that know the form of a regression, each with its own derivatives and from zero."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from delicatessen import MEstimator
from delicatessen.estimating_equations import ee_regression
from glum import GeneralizedLinearRegressor
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from statsmodels.discrete.discrete_model import Logit, Poisson

import grsaa
from experiments.collection.regression import logistic_score
from grsaa import Array
from validation.problems.case import Case
from validation.speed.meter import TOL
from validation.speed.peers import OURS_INDEX

# The estimates, and their standard errors if these were asked for.
Fit = tuple[Array, Array | None]

_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Regression:
    """A case as these packages take it, made before the clock starts."""

    rows: Array
    z: Array
    y: Array
    is_logistic: bool
    with_errors: bool

    @classmethod
    def of(cls, case: Case, with_errors: bool) -> "Regression":
        z, y = case.samples[:, :-1].copy(), case.samples[:, -1].copy()
        return cls(case.samples, z, y, case.f is logistic_score, with_errors)

    def robust_errors(self, b: Array) -> Array:
        """The closed form (HC0) that every solver's standard errors are checked against."""
        mean = (expit if self.is_logistic else np.exp)(self.z @ b)
        slope = mean * (1 - mean) if self.is_logistic else mean
        bread = np.linalg.inv(self.z.T * slope @ self.z)
        meat = self.z.T * (mean - self.y) ** 2 @ self.z
        return np.asarray(np.sqrt(np.diag(bread @ meat @ bread)))


def index_kernel(data: Regression) -> Fit:
    mean = expit if data.is_logistic else np.exp
    kernel = grsaa.IndexKernel(lambda index, y: mean(index) - y)
    result = grsaa.solve(kernel, data.rows, np.zeros(data.z.shape[1]))
    return result.x, result.stderr if data.with_errors else None


def statsmodels_newton(data: Regression) -> Fit:
    """Without its checks of the rank and for perfect prediction."""
    model = (Logit if data.is_logistic else Poisson)(data.y, data.z, check_rank=False)
    errors = {"cov_type": "HC0"} if data.with_errors else {"full_output": False}
    start = np.zeros(data.z.shape[1])
    # Its tol bounds the last step, and about its square remains.
    fit = model.fit(
        start, disp=False, skip_hessian=True, tol=1e-5, callback=lambda _: None, **errors
    )
    return fit.params, fit.bse if data.with_errors else None


def scikit_learn(solver: str, data: Regression) -> Fit:
    shared = {"solver": solver, "tol": TOL, "fit_intercept": False, "max_iter": _MOST_ITERATIONS}
    if data.is_logistic:
        return LogisticRegression(C=np.inf, **shared).fit(data.z, data.y).coef_[0], None
    return PoissonRegressor(alpha=0, **shared).fit(data.z, data.y).coef_, None


def glum(data: Regression) -> Fit:
    model = GeneralizedLinearRegressor(
        family="binomial" if data.is_logistic else "poisson",
        alpha=0,
        fit_intercept=False,
        gradient_tol=TOL,
        robust=True,
    ).fit(data.z, data.y, store_covariance_matrix=data.with_errors)
    return model.coef_, np.sqrt(np.diag(model.covariance_matrix_)) if data.with_errors else None


def delicatessen(data: Regression) -> Fit:
    """With hybr, which needs fewer passes here than its default. It always finds the errors."""
    model = "logistic" if data.is_logistic else "poisson"
    equations = partial(ee_regression, X=data.z, y=data.y, model=model)
    estimator = MEstimator(equations, init=np.zeros(data.z.shape[1]))
    estimator.estimate(solver="hybr", tolerance=TOL)
    return estimator.theta, np.sqrt(np.diag(estimator.variance))


ESTIMATORS: dict[str, Callable[[Regression], Fit]] = {
    OURS_INDEX: index_kernel,
    "statsmodels": statsmodels_newton,
    "scikit-learn lbfgs": partial(scikit_learn, "lbfgs"),
    "scikit-learn newton-cg": partial(scikit_learn, "newton-cg"),
    "scikit-learn newton-cholesky": partial(scikit_learn, "newton-cholesky"),
    "glum": glum,
    "delicatessen": delicatessen,
}
