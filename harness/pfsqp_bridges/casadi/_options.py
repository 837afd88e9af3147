"""The options of `casadi.nlpsol`, parted into CasADi's own and the solver's."""

from collections.abc import Mapping
from typing import Any

from pfsqp_bridges.options import Settings, is_option, settings_as_ipopt, unknown_option

_SOLVERS = ("ipopt", "pfsqp")
FOR_FUNCTIONS = ("jit", "jit_options", "jit_cleanup", "jit_name", "jit_temp_suffix", "compiler")
REPLACEMENTS = "grad_f", "jac_g", "hess_lag", "cache"
FOR_CASADI_ALONE = ("jit", "common_options", *REPLACEMENTS)  # to evaluate
_HONOURED = (
    *FOR_FUNCTIONS,
    *("expand", "common_options", *REPLACEMENTS, "calc_lam_p"),
    *("discrete", "error_on_fail", "eval_errors_fatal", "detect_simple_bounds"),
    *("iteration_callback", "iteration_callback_step", "iteration_callback_ignore_errors"),
)
# Hints, reports, and ways of computing what is computed here anyway. None changes the answer.
_WITHOUT_EFFECT = """
    ad_weight ad_weight_sp always_inline bound_consistency calc_f calc_g calc_lam_x
    calc_multipliers clip_inactive_lam codegen_options con_integer_md con_numeric_md con_string_md
    convexify_margin convexify_strategy der_options dump dump_dir dump_format dump_in dump_out
    enable_fd enable_forward enable_jacobian enable_reverse equality fd_method fd_options
    forward_options gather_stats ignore_check_vec inactive_lam_strategy inactive_lam_value
    inputs_check jac_penalty jacobian_options jit_serialize max_io max_iter_eig max_num_dir monitor
    never_inline no_nlp_grad nonlinear_variables oracle_options pass_nonlinear_variables post_expand
    post_expand_options postpone_expand print_canonical print_in print_out print_time record_time
    regularity_check reverse_options sens_force_equality sens_linsol sens_linsol_options
    show_eval_warnings specific_options user_data var_integer_md var_numeric_md var_string_md
    verbose_init warn_initial_bounds detect_simple_bounds_is_simple detect_simple_bounds_parts
    detect_simple_bounds_target_x min_lam
""".split()  # noqa: SIM905


class RealName(str):
    """A plug-in's name that the stand-in lets through."""


def snapshot(options: Any) -> Any:
    """CasADi copies options, so what their owner does to them later has no effect."""
    if isinstance(options, Mapping):
        return {name: snapshot(value) for name, value in options.items()}
    return list(options) if isinstance(options, list) else options


def read_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Settings]:
    """CasADi forbids IPOPT to replace an option, so here the file has not the last word."""
    own, solvers = parted(options)
    return own, settings_as_ipopt({"print_level": 0}, over_the_file=solvers)


def parted(options: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, Any]]]:
    """The solver's may stand alone, under `ipopt` or `pfsqp`, or as in `ipopt.tol`."""
    own: dict[str, Any] = {}
    solvers: list[tuple[str, Any]] = []
    for name, value in options.items():
        prefix, _, rest = name.partition(".")
        if name in _SOLVERS and isinstance(value, Mapping):
            solvers += _flat(value)
        elif name in _SOLVERS:
            raise TypeError(f"option {name} must be a dict, not {type(value).__name__}")
        elif prefix in _SOLVERS or is_option(name):
            solvers.append((rest if prefix in _SOLVERS else name, value))
        elif name in _HONOURED:
            own[name] = value
        elif prefix in ("jit_options", "common_options", "cache"):
            own[prefix] = {**own.get(prefix, {}), rest: value}
        elif prefix not in _WITHOUT_EFFECT:
            raise ValueError(unknown_option(name, (*_SOLVERS, *_HONOURED, *_WITHOUT_EFFECT)))
    if any(own.get("discrete", ())):
        raise ValueError("pfsqp solves continuous problems, but option discrete marks an integer")
    return own, solvers


def _flat(options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Those of IPOPT's restoration phase may be in a dict of their own."""
    pairs = [(name, value) for name, value in options.items() if name != "resto"]
    return pairs + [(f"resto.{name}", value) for name, value in options.get("resto", {}).items()]
