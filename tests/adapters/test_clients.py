"""Libraries that call CVXPY with solver="PIQP". They need the `clients` extra."""

import itertools

import numpy as np
import pandas as pd
import pytest

from piqp_backend.runtime.compiled_problem import CompiledProblem

REASON = "needs the `clients` extra"


def daily_returns():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((500, 3)) @ rng.normal(0, 0.006, (3, 15)) + rng.normal(6e-4, 0.01, (500, 15))
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=500), [f"asset {i}" for i in range(15)])


@pytest.fixture
def returns():
    return daily_returns()


@pytest.mark.parametrize("goal", ["min_volatility", "max_sharpe", "max_quadratic_utility", "efficient_risk"])
def test_pyportfolioopt(returns, goal):
    pypfopt = pytest.importorskip("pypfopt", reason=REASON)
    mean, covariance = 252 * returns.mean(), 252 * returns.cov()
    frontiers = [
        pypfopt.EfficientFrontier(mean, covariance, solver=solver) for solver in ("PIQP", "CLARABEL")
    ]
    ours, theirs = (
        list(getattr(frontier, goal)(*[0.1] * (goal == "efficient_risk")).values()) for frontier in frontiers
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    assert frontiers[0]._opt.solver_stats.extra_stats["solution"].info.kkt_solver


def test_skfolio_with_cvar_in_two_processes(returns):
    skfolio = pytest.importorskip("skfolio", reason=REASON)
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk

    def weights(solver):
        model = MeanRisk(risk_measure=skfolio.RiskMeasure.CVAR, solver=solver)
        prediction = cross_val_predict(model, returns, cv=WalkForward(test_size=60, train_size=250), n_jobs=2)
        return [portfolio.weights for portfolio in prediction]

    np.testing.assert_allclose(weights("PIQP"), weights("CLARABEL"), atol=1e-4)


def default_of_skfolio(returns, solver):
    from skfolio.optimization import MeanRisk

    tight = dict(tol_gap_abs=1e-12, tol_gap_rel=1e-12) if solver == "CLARABEL" else None  # else 2e-4 off
    return MeanRisk(solver=solver, solver_params=tight).fit(returns).weights_


def default_of_riskfolio(returns, solver):
    import riskfolio

    portfolio = riskfolio.Portfolio(returns=returns)
    portfolio.assets_stats()
    portfolio.solvers = [solver]
    return portfolio.optimization().to_numpy()


def default_of_cvxportfolio(returns, solver):
    import cvxportfolio as cvx

    objective = cvx.ReturnsForecast() - 5 * cvx.FullCovariance() - cvx.StocksTransactionCost()
    policy = cvx.SinglePeriodOptimization(objective, [cvx.LongOnly()], solver=solver, fallback_solver=None)
    prices = 1 + 0 * returns
    market = cvx.UserProvidedMarketData(returns.assign(cash=0.0), 1e8 * prices, 100 * prices, cash_key="cash")
    return cvx.MarketSimulator(market_data=market).backtest(policy, returns.index[-4]).w_plus.to_numpy()[:-1]


@pytest.mark.parametrize("model", [default_of_skfolio, default_of_riskfolio, default_of_cvxportfolio])
def test_default_models_have_cones(returns, model, monkeypatch):
    pytest.importorskip(model.__name__.removeprefix("default_of_"), reason=REASON)
    found, solve = [], CompiledProblem.solve
    monkeypatch.setattr(CompiledProblem, "solve", lambda *given: found.append(solve(*given)) or found[-1])
    np.testing.assert_allclose(model(returns, "PIQP"), model(returns, "CLARABEL"), atol=2e-4)
    assert found and all(len(outcome.z_cone) > 0 for outcome in found)


def test_skfolio_with_a_cardinality(returns):
    pytest.importorskip("skfolio", reason=REASON)
    from skfolio.optimization import MeanRisk

    weights = MeanRisk(cardinality=2, solver="PIQP").fit(returns).weights_
    pairs = itertools.combinations(range(len(weights)), 2)
    least = min(1 / np.linalg.inv(returns.cov().to_numpy()[np.ix_(pair, pair)]).sum() for pair in pairs)
    assert np.count_nonzero(weights) == 2 and weights @ returns.cov() @ weights == pytest.approx(
        least, rel=1e-3
    )
