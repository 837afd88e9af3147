"""The options of IPOPT 3.14 and sIPOPT, by which one that does not apply is told from a mistake."""

import re
from collections.abc import Iterable
from typing import Any

_NAMES = """
    accept_after_max_steps accept_every_trial_step acceptable_compl_inf_tol
    acceptable_constr_viol_tol acceptable_dual_inf_tol acceptable_iter acceptable_obj_change_tol
    acceptable_tol adaptive_mu_globalization adaptive_mu_kkt_norm_type adaptive_mu_kkterror_red_fact
    adaptive_mu_kkterror_red_iters adaptive_mu_monotone_init_factor
    adaptive_mu_restore_previous_iterate adaptive_mu_safeguard_factor alpha_for_y alpha_for_y_tol
    alpha_min_frac alpha_red_factor barrier_tol_factor bound_frac bound_mult_init_method
    bound_mult_init_val bound_mult_reset_threshold bound_push bound_relax_factor
    check_derivatives_for_naninf chi_cup chi_hat chi_tilde compl_inf_tol constr_mult_init_max
    constr_mult_reset_threshold constr_viol_tol constraint_violation_norm_type
    corrector_compl_avrg_red_fact corrector_type delta delta_y_max dependency_detection_with_rhs
    dependency_detector derivative_test derivative_test_first_index derivative_test_perturbation
    derivative_test_print_all derivative_test_tol diverging_iterates_tol dual_inf_tol epsilon_c
    eta_min eta_penalty eta_phi evaluate_orig_obj_at_resto_trial expect_infeasible_problem
    expect_infeasible_problem_ctol expect_infeasible_problem_ytol fast_des_fact
    fast_step_computation file_append file_print_level filter_margin_fact filter_max_margin
    filter_reset_trigger findiff_perturbation first_hessian_perturbation fixed_mu_oracle
    fixed_variable_treatment gamma_hat gamma_phi gamma_theta gamma_tilde grad_f_constant
    gradient_approximation halt_on_ampl_error hessian_approximation hessian_approximation_space
    hessian_constant honor_original_bounds hsllib inf_pr_output jac_c_constant jac_d_constant
    jacobian_approximation jacobian_regularization_exponent jacobian_regularization_value kappa_d
    kappa_sigma kappa_soc kappa_x_dis kappa_y_dis least_square_init_duals least_square_init_primal
    limited_memory_aug_solver limited_memory_init_val limited_memory_init_val_max
    limited_memory_init_val_min limited_memory_initialization limited_memory_max_history
    limited_memory_max_skipping limited_memory_special_for_resto limited_memory_update_type
    line_search_method linear_scaling_on_demand linear_solver linear_system_scaling magic_steps
    max_cpu_time max_filter_resets max_hessian_perturbation max_iter max_refinement_steps
    max_resto_iter max_soc max_soft_resto_iters max_wall_time mehrotra_algorithm min_alpha_primal
    min_hessian_perturbation min_refinement_steps mu_allow_fast_monotone_decrease mu_init
    mu_linear_decrease_factor mu_max mu_max_fact mu_min mu_oracle mu_strategy
    mu_superlinear_decrease_power mu_target mult_diverg_feasibility_tol mult_diverg_y_tol
    neg_curv_test_reg neg_curv_test_tol never_use_fact_cgpen_direction
    never_use_piecewise_penalty_ls nlp_lower_bound_inf nlp_scaling_constr_target_gradient
    nlp_scaling_max_gradient nlp_scaling_method nlp_scaling_min_value
    nlp_scaling_obj_target_gradient nlp_upper_bound_inf nu_inc nu_init num_linear_variables
    obj_max_inc obj_scaling_factor option_file_name output_file pardisolib pen_des_fact pen_init_fac
    pen_theta_max_fact penalty_init_max penalty_init_min penalty_max penalty_update_compl_tol
    penalty_update_infeasibility_tol perturb_always_cd perturb_dec_fact perturb_inc_fact
    perturb_inc_fact_first piecewisepenalty_gamma_infeasi piecewisepenalty_gamma_obj
    point_perturbation_radius print_advanced_options print_frequency_iter print_frequency_time
    print_info_string print_level print_options_documentation print_options_mode
    print_timing_statistics print_user_options quality_function_balancing_term
    quality_function_centrality quality_function_max_section_steps quality_function_norm_type
    quality_function_section_qf_tol quality_function_section_sigma_tol recalc_y recalc_y_feas_tol
    replace_bounds required_infeasibility_reduction residual_improvement_factor residual_ratio_max
    residual_ratio_singular resto_failure_feasibility_threshold resto_penalty_parameter
    resto_proximity_weight rho s_max s_phi s_theta sb sigma_max sigma_min skip_corr_if_neg_curv
    skip_corr_in_monotone_mode skip_finalize_solution_call slack_bound_frac slack_bound_push
    slack_move soc_method soft_resto_pderror_reduction_factor start_with_resto suppress_all_output
    tau_min theta_max_fact theta_min theta_min_fact timing_statistics tiny_step_tol tiny_step_y_tol
    tol vartheta warm_start_bound_frac warm_start_bound_push warm_start_entire_iterate
    warm_start_init_point warm_start_mult_bound_push warm_start_mult_init_max
    warm_start_same_structure warm_start_slack_bound_frac warm_start_slack_bound_push
    warm_start_target_mu watchdog_shortened_iter_trigger watchdog_trial_iter_max
    compute_dsdp compute_red_hessian ignore_suffix_error n_sens_steps rh_eigendecomp run_sens
    sens_allow_inexact_backsolve sens_bound_eps sens_boundcheck sens_kkt_residuals sens_max_pdpert
"""
IPOPT_NAMES = frozenset(_NAMES.split())
# Which linear solvers have options depends on the build.
_OF_A_LINEAR_SOLVER = re.compile(r"(ma(27|28|57|77|86|97)|mumps|pardiso|pardisomkl|spral|wsmp)_\w+")
# A replay must need no file or library of the machine that it was recorded on, and replace none.
LOCAL_OPTIONS = "option_file_name", "output_file", "linear_solver", "hsllib", "pardisolib"
_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level", "time_limit": "max_wall_time"}


def for_ipopt(options: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Those that IPOPT itself takes, in its spelling."""
    named = {_SYNONYMS.get(name, name): value for name, value in options}
    return {
        name: {"True": "yes", "False": "no"}.get(str(value), value)
        for name, value in named.items()
        if is_ipopt_option(name) and name != "halt_on_ampl_error"  # which is the ASL's
    }


def is_ipopt_option(name: str) -> bool:
    name = name.removeprefix("resto.")  # the same option, for IPOPT's restoration phase
    return name in IPOPT_NAMES or _OF_A_LINEAR_SOLVER.fullmatch(name) is not None
