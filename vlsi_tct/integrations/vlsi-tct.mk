# Sizes or restructures a netlist with vlsi-tct. Set the variables, then:  include $(shell vlsi-tct makefile)
#
#   TCT_NETLIST, TCT_LIBS   the Verilog and Liberty files
#   TCT_CORNERS             in place of TCT_LIBS, the names of corners: slow has TCT_LIBS_slow, and perhaps TCT_SPEF_slow
#   TCT_SDC, TCT_SPEF       the constraints, in order (or --period in TCT_FLAGS), and any parasitics
#   TCT_LEFS, TCT_WIRE_RC   the LEF files, and a Tcl file with set_wire_rc: they give the wires
#   TCT_DEF                 the placement, which needs those two; the new one is TCT_PLACED
#   TCT_SAIF, TCT_VCD       switching activity, for power
#   TCT_RESTRUCTURE         none, buffers or logic; 0 and 1 stand for none and logic
#   TCT_TOP, TCT_FLAGS      the top module, and further flags for `vlsi-tct optimize`
#   TCT_ENV                 the names of environment variables that the SDC reads
#   TCT_DIR                 where the netlist goes; TCT_REPORT_DIR and TCT_LOG are there too, unless they are set
#
# It defines TCT_SIZED, TCT_REPORT, TCT_JSON, TCT_HTML, TCT_METRICS and TCT_ECO, the names of its targets, and the
# goals vlsi-tct and vlsi-tct-clean. For a second design, set the variables anew and include it again.

VLSI_TCT ?= vlsi-tct
TCT_DIR ?= sized
TCT_REPORT_DIR ?= $(TCT_DIR)
TCT_LOG ?= $(TCT_DIR)/vlsi-tct.log

tct_lib_variables := $(or $(addprefix TCT_LIBS_,$(TCT_CORNERS)),TCT_LIBS)
$(foreach name,TCT_NETLIST $(tct_lib_variables) TCT_DIR,\
  $(if $(strip $($(name))),,$(error set $(name) before this file is included)))
$(if $(and $(strip $(TCT_CORNERS)),$(strip $(TCT_LIBS))),\
  $(error TCT_CORNERS stands in place of TCT_LIBS: put all the files of each corner in TCT_LIBS_<corner>))

TCT_SIZED := $(addprefix $(TCT_DIR)/,$(notdir $(TCT_NETLIST)))
TCT_PLACED := $(addprefix $(TCT_DIR)/,$(notdir $(TCT_DEF)))
TCT_ECO := $(TCT_DIR)/vlsi-tct.eco.tcl
TCT_REPORT := $(TCT_REPORT_DIR)/vlsi-tct.rpt
TCT_JSON := $(TCT_REPORT_DIR)/vlsi-tct.json
TCT_HTML := $(TCT_REPORT_DIR)/vlsi-tct.html
TCT_METRICS := $(TCT_REPORT_DIR)/vlsi-tct.metrics.json

tct_self := $(lastword $(MAKEFILE_LIST))
tct_inputs := $(TCT_NETLIST) $(TCT_LIBS) $(TCT_SDC) $(TCT_SPEF) $(TCT_SAIF) $(TCT_VCD) \
  $(TCT_LEFS) $(TCT_DEF) $(TCT_WIRE_RC) $(foreach corner,$(TCT_CORNERS),$(TCT_LIBS_$(corner)) $(TCT_SPEF_$(corner)))
tct_main := $(firstword $(TCT_SIZED))
tct_outputs := $(TCT_SIZED) $(TCT_PLACED) $(TCT_ECO) $(TCT_REPORT) $(TCT_JSON) $(TCT_HTML) $(TCT_METRICS)
tct_depfile := $(TCT_DIR)/vlsi-tct.d
tct_record := $(TCT_DIR)/vlsi-tct.settings
tct_places = $(abspath $1) $(realpath $1)
tct_quote = '$(subst ','\'',$1)'

$(if $(filter $(call tct_places,$(TCT_SIZED)),$(call tct_places,$(tct_inputs))),\
  $(error TCT_DIR holds the input netlist, which the sized one would replace))
$(if $(filter $(call tct_places,$(TCT_PLACED)),$(call tct_places,$(tct_inputs))),\
  $(error TCT_DIR holds the input DEF, which the new one would replace))

tct_command := $(VLSI_TCT) optimize $(TCT_NETLIST) $(addprefix --lib ,$(TCT_LIBS)) \
  $(foreach corner,$(TCT_CORNERS),$(foreach lib,$(TCT_LIBS_$(corner)),--corner $(corner)=$(lib))) \
  $(addprefix --sdc ,$(TCT_SDC)) $(addprefix --spef ,$(TCT_SPEF)) \
  $(foreach corner,$(TCT_CORNERS),$(foreach spef,$(TCT_SPEF_$(corner)),--spef $(corner)=$(spef))) \
  $(addprefix --lef ,$(TCT_LEFS)) $(addprefix --wire-rc ,$(TCT_WIRE_RC)) \
  $(addprefix --def ,$(TCT_DEF)) $(addprefix --out-def ,$(TCT_PLACED)) \
  $(addprefix --saif ,$(TCT_SAIF)) $(addprefix --vcd ,$(TCT_VCD)) \
  $(addprefix --restructure ,$(patsubst 0,none,$(patsubst 1,logic,$(TCT_RESTRUCTURE)))) \
  $(if $(TCT_TOP),--top $(call tct_quote,$(strip $(TCT_TOP)))) \
  -o $(if $(word 2,$(TCT_SIZED)),$(TCT_DIR),$(tct_main)) --eco $(TCT_ECO) --report $(TCT_REPORT) --json $(TCT_JSON) \
  --html $(TCT_HTML) --metrics $(TCT_METRICS) --depfile $(tct_depfile) $(TCT_FLAGS)
tct_command := $(foreach name,$(TCT_ENV),$(if $($(name)),$(name)=$(call tct_quote,$($(name))))) $(tct_command)

# The command of the last run that succeeded is on record. A run is due if it differs, or if an output has gone.
tct_due := $(filter-out $(wildcard $(tct_outputs)),$(tct_outputs))
ifneq ($(strip $(tct_command)),$(strip $(shell cat $(tct_record) 2>/dev/null)))
  tct_due := $(tct_record)
endif

# Recipes are expanded late, when a second include may have changed the variables, so each target keeps its own.
# Under --strict a missed clock leaves the reports, which say why, but no netlist, placement or script.
$(tct_main): tct_prepare := mkdir -p $(sort $(dir $(tct_outputs) $(TCT_LOG))) && rm -f $(tct_record) $(tct_outputs)
$(tct_main): tct_run := $(strip $(tct_command))
$(tct_main): tct_undo := rm -f $(TCT_SIZED) $(TCT_PLACED) $(TCT_ECO)
$(tct_main): tct_log_file := $(TCT_LOG)
$(tct_main): tct_record_file := $(tct_record)

.PHONY: vlsi-tct vlsi-tct-clean vlsi-tct-clean-$(TCT_DIR) vlsi-tct-due
vlsi-tct: $(tct_outputs)

# One target has the recipe and the others wait for it, so `make -j` runs it once.
$(tct_main): $(tct_inputs) $(tct_self) $(if $(tct_due),vlsi-tct-due)
	@$(tct_prepare)
	{ $(tct_run) || $(tct_undo); } 2>&1 | tee $(tct_log_file)
	@test -f $@ && printf '%s\n' $(call tct_quote,$(tct_run)) > $(tct_record_file)

$(filter-out $(tct_main),$(tct_outputs)): $(tct_main) ;

vlsi-tct-clean: vlsi-tct-clean-$(TCT_DIR)
vlsi-tct-clean-$(TCT_DIR): tct_files := $(tct_outputs) $(tct_depfile) $(tct_record) $(TCT_LOG)
vlsi-tct-clean-$(TCT_DIR):
	rm -f $(tct_files)

# The files that the SDC sources and the netlist includes.
-include $(tct_depfile)
