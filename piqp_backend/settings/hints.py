"""What a user may have meant by a keyword that we do not have."""

from collections.abc import Collection

_OTHER_SOLVERS = {  # our names, and theirs
    "P": ("H", "Q"),
    "c": ("q", "f", "g"),
    "A": ("A_eq", "Aeq"),
    "b": ("b_eq", "beq"),
    "G": ("A_ub", "C"),
    "h": ("h_u", "h_upper", "b_ub"),
    "h_lower": ("h_l",),
    "lb": ("x_l", "x_lb", "l_box", "bounds"),
    "ub": ("x_u", "x_ub", "u_box"),
    "warm_start": ("initvals", "x0", "primal_start", "guess"),
    "kkt_solver": ("backend", "direct_solve_method", "linsys_solver"),
    "eps_abs": ("eps", "tol", "tolerance", "atol", "abstol", "tol_feas", "feastol", "primal_tol", "dual_tol"),
    "eps_rel": ("rtol", "reltol"),
    "eps_duality_gap_abs": ("tol_gap_abs",),
    "eps_duality_gap_rel": ("tol_gap_rel",),
    "max_iter": ("iter_limit",),
    "time_limit": ("timeout", "max_time"),
    "num_threads": ("threads", "n_jobs", "workers"),
    "preconditioner_iter": ("scaling", "equilibrate_max_iter"),
    "mip_rel_gap": ("mip_gap", "MIPGap", "gap"),
    "verbose": ("disp", "log"),
}
_OURS = {theirs: ours for ours, names in _OTHER_SOLVERS.items() for theirs in names}


def suggest(name: str, known: Collection[str]) -> str:
    """Ask whether our word for another solver's was meant, or the nearest that is known. Or say nothing."""
    import difflib

    if name in ("l", "u", "blower", "bupper"):
        return "Rows with two bounds go in 'G', 'h_lower' and 'h'."
    meant = [_OURS[name]] if name in _OURS else difflib.get_close_matches(str(name), sorted(known), 1, 0.7)
    return f"Did you mean {meant[0]!r}?" if meant else ""
