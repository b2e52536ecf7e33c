# Optimises the netlist that OpenROAD-flow-scripts synthesises, and applies the changes through its PRE_SYNTH_TCL hook.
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

tct_hook := $(abspath $(RESULTS_DIR)/vlsi-tct/hook.tcl)
# A make that the flow starts finds our hook in PRE_SYNTH_TCL, and so is told the user's in TCT_USER_HOOK.
ifneq ($(strip $(PRE_SYNTH_TCL)),$(tct_hook))
  TCT_USER_HOOK := $(abspath $(PRE_SYNTH_TCL))
endif
export TCT_USER_HOOK
override PRE_SYNTH_TCL := $(tct_hook)
export PRE_SYNTH_TCL
# That make reads config.mk again, and perhaps not this file. Only its command line outranks config.mk.
MAKEFLAGS += PRE_SYNTH_TCL=$(tct_hook)
MAKEOVERRIDES += PRE_SYNTH_TCL=$(tct_hook)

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

include $(dir $(lastword $(MAKEFILE_LIST)))vlsi-tct.mk

# Our script comes first, since it names the instances as Yosys left them.
tct_hook_text := source {$(abspath $(TCT_ECO))}$(if $(TCT_USER_HOOK),; source {$(TCT_USER_HOOK)})
ifneq ($(tct_hook_text),$(shell cat $(tct_hook) 2>/dev/null))
  $(tct_hook): vlsi-tct-due
endif
$(tct_hook): $(TCT_ECO) $(TCT_USER_HOOK)
	@printf '%s\n' $(call tct_quote,$(tct_hook_text)) > $@

$(RESULTS_DIR)/1_synth.odb: $(tct_hook)

.PHONY: clean_synth vlsi-tct-clean-hook
clean_synth: vlsi-tct-clean
vlsi-tct-clean: vlsi-tct-clean-hook
vlsi-tct-clean-hook: vlsi-tct-clean-$(TCT_DIR)
	rm -f $(tct_hook)
	@rmdir $(dir $(tct_hook)) 2>/dev/null || true
