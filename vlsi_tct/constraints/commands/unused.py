"""The commands that are skipped, and those that are refused."""

from __future__ import annotations

from collections.abc import Sequence

from vlsi_tct.constraints.tcl.interpreter import Command, CommandError

# These bear neither on a delay or a check, nor on which cells may be used.
SKIPPED = """
    check_design check_setup check_timing create_voltage_area define_user_attribute group_path link log_begin log_end
    remove_ideal_network remove_path_group report_area report_check_types report_checks report_clock
    report_clock_properties report_clocks report_constraint report_port report_power report_qor report_timing report_tns
    report_units report_wns report_worst_slack set_auto_disable_drc_nets set_boundary_optimization
    set_clock_gating_registers set_clock_gating_style set_compile_directives set_connection_class set_cost_priority
    set_critical_range set_dont_retime set_dynamic_optimization set_equal set_fix_hold set_fix_multiple_port_nets
    set_flatten set_host_options set_implementation set_leakage_optimization set_level_shifter_strategy
    set_level_shifter_threshold set_local_link_library set_map_only set_max_area set_max_dynamic_power
    set_max_leakage_power set_max_total_power set_message_info set_min_capacitance set_min_fanout set_min_porosity
    set_min_pulse_width set_min_transition set_multibit_options set_opposite set_optimize_registers set_port_location
    set_prefer set_register_merging set_register_replication set_register_type set_resource_allocation
    set_scan_configuration set_scan_element set_scan_state set_structure set_svf set_transform_for_retiming
    set_unconnected set_ungroup set_user_attribute set_wire_load_min_block_size suppress_message suppress_msg
    unsuppress_message unsuppress_msg update_timing
"""
# These do, and are not supported.
REFUSED = """
    create_scenario define_corners define_scene set_annotated_check set_annotated_delay set_annotated_transition
    set_assigned_check set_assigned_delay set_assigned_transition set_clock_exclusivity set_clock_jitter set_max_skew
    set_min_library set_mode set_path_adjust set_pvt set_scene
"""


def _skip(words: Sequence[str]) -> None:
    pass


def _refuse(words: Sequence[str]) -> None:
    raise CommandError("this command affects timing and is not supported")


COMMANDS: dict[str, Command] = dict.fromkeys(SKIPPED.split(), _skip) | dict.fromkeys(REFUSED.split(), _refuse)
