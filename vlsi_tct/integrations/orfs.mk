# Optimises the netlist that OpenROAD-flow-scripts synthesises, and puts the result into 1_synth.odb.
# Make must read this after that flow's Makefile:
#
#   make -f Makefile -f "$(vlsi-tct makefile --orfs)" DESIGN_CONFIG=designs/nangate45/gcd/config.mk
#
# TCT_RESTRUCTURE, TCT_FLAGS and TCT_ENV are as in vlsi-tct.mk.

ifndef RESULTS_DIR
  $(error RESULTS_DIR is not set: read this file after the flow's Makefile, and not from config.mk)
endif
ifeq ($(strip $(SYNTH_USE_SYN)),1)
  $(error with SYNTH_USE_SYN=1 the flow has no Yosys netlist and no hook for vlsi-tct)
endif
ifneq ($(strip $(BLOCKS)),)
  $(error a design with BLOCKS is not supported, since the builds of its blocks would inherit its hook)
endif

tct_home := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))

TCT_NETLIST := $(RESULTS_DIR)/1_2_yosys.v
TCT_CORNERS := $(CORNERS)
TCT_LIBS := $(if $(strip $(CORNERS)),,$(LIB_FILES))
$(foreach corner,$(CORNERS),$(eval TCT_LIBS_$(corner) := $($(shell echo $(corner) | tr a-z A-Z)_LIB_FILES)))
TCT_SDC := $(SDC_FILE) $(if $(PLATFORM_DIR),$(wildcard $(PLATFORM_DIR)/derate.tcl))
TCT_TOP := $(DESIGN_NAME)
TCT_DIR := $(RESULTS_DIR)/vlsi-tct
TCT_REPORT_DIR := $(REPORTS_DIR)
TCT_LOG := $(LOG_DIR)/1_2_vlsi-tct.log

# Hold means little before there is a clock tree, and the flow repairs it after that.
tct_flow_flags := --eco-dialect openroad $(if $(strip $(CORNERS)),--hold ignore) \
  $(foreach glob,$(DONT_USE_CELLS),--dont-use '$(glob)') $(addprefix --margin ,$(filter-out -%,$(SETUP_SLACK_MARGIN)))

# The libraries of generated memories do not exist yet, so the recipe's shell lists them.
ifeq ($(strip $(AUTO_MEMORIES)),1)
  tct_flow_flags += $$(for lib in $(RESULTS_DIR)/memories/*.lib; do \
    if [ -f $$lib ] && [ $${lib%_pre_layout.lib} = $$lib ]; then \
      echo $(or $(foreach corner,$(CORNERS),--corner $(corner)=$$lib),--lib $$lib); fi; done)
endif

include $(tct_home)/vlsi-tct.mk

# Points the flow's hook variable $1 at a script $2 of ours: the Tcl in the variable $4, and then the user's own hook.
# A make that the flow starts finds our script in $1, and so is told the user's in the variable $3. It reads config.mk
# again, and perhaps not this file, and only its command line outranks config.mk. The flow builds that command line
# from COMMAND_LINE_ARGS; any other make gets it from MAKEFLAGS.
define tct_take_hook
ifneq ($$(strip $$($1)),$2)
  $3 := $$(abspath $$($1))
endif
export $3
override $1 := $2
export $1
MAKEFLAGS += $1=$2
MAKEOVERRIDES += $1=$2
COMMAND_LINE_ARGS += $1
$4 += $$(if $$($3),; source {$$($3)})
ifneq ($$(strip $$($4)),$$(shell cat $2 2>/dev/null))
  $2: vlsi-tct-due
endif
$2: $$(TCT_ECO) $$($3)
	@printf '%s\n' $$(call tct_quote,$$(strip $$($4))) > $$@
$$(RESULTS_DIR)/1_synth.odb: $2
endef

# Swaps are applied once the netlist is linked. A restructured netlist is read in place of that of Yosys.
tct_linked_hook := $(abspath $(TCT_DIR)/hook.tcl)
tct_linked_tcl := if {![info exists ::vlsi_tct_result_is_read]} {source {$(abspath $(TCT_ECO))}}
$(eval $(call tct_take_hook,PRE_SYNTH_TCL,$(tct_linked_hook),TCT_USER_HOOK,tct_linked_tcl))

tct_loading_hook := $(abspath $(TCT_DIR)/load.tcl)
tct_loading_tcl := set ::vlsi_tct_input {$(abspath $(TCT_NETLIST))}; set ::vlsi_tct_result {$(abspath $(TCT_SIZED))}; \
  source {$(tct_home)/orfs.tcl}
ifneq ($(filter-out 0 none,$(TCT_RESTRUCTURE))$(findstring --restructure,$(TCT_FLAGS)),)
  $(eval $(call tct_take_hook,PLATFORM_TCL,$(tct_loading_hook),TCT_USER_PLATFORM_TCL,tct_loading_tcl))
endif

.PHONY: clean_synth vlsi-tct-clean-hooks
clean_synth: vlsi-tct-clean
vlsi-tct-clean: vlsi-tct-clean-hooks
vlsi-tct-clean-hooks: vlsi-tct-clean-$(TCT_DIR)
	rm -f $(tct_linked_hook) $(tct_loading_hook)
	@rmdir $(dir $(tct_linked_hook)) 2>/dev/null || true
